// Logs the service itself in at an anchor. It loads the SDK, so nothing on the compare path may import it.
import { Keypair, Transaction } from "@stellar/stellar-sdk";
import type { Outbound } from "../net/outbound.ts";
import { fetchChallenge, redeemChallenge, refusesClientDomain, type Login } from "./sep10.ts";
import type { AnchorToken } from "./session.ts";

/** Returns the token, or the reason why there is none. The reason holds none of the anchor's own text. */
export async function logInWithSeed(
  outbound: Outbound,
  anchor: Pick<Login, "endpoint" | "homeDomain" | "signingKey" | "passphrase">,
  seed: Buffer,
  now: () => number,
): Promise<AnchorToken | string> {
  const key = Keypair.fromRawEd25519Seed(seed);
  const challenge = await fetchChallenge(outbound, { ...anchor, account: key.publicKey() }, now);
  if (!challenge.ok) {
    const problem = refusesClientDomain(challenge) ? "gives no challenge without a client_domain" : challenge.problem;
    return `${anchor.endpoint} ${problem}`;
  }
  if (typeof challenge.value === "string") return `the challenge is not safe to sign: ${challenge.value}`;
  const transaction = new Transaction(challenge.value.xdr, anchor.passphrase);
  transaction.sign(key);
  const granted = await redeemChallenge(outbound, anchor.endpoint, transaction.toXdr());
  return granted.ok ? granted.value : `${anchor.endpoint} ${granted.problem} to the signed challenge`;
}
