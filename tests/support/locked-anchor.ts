import { Keypair, WebAuth } from "@stellar/stellar-sdk";
import { NETWORKS } from "../../lib/stellar/network.ts";
import { keyFor } from "../../sandbox/keys.ts";
import { answer, mockAnchor } from "./mocks.ts";

const { passphrase } = NETWORKS.mainnet;

/** A mock anchor whose `/price` and `/fee` want a SEP-10 token. Its tokens last an hour. */
export async function lockedAnchor(id, type, options) {
  const anchor = Object.assign(await mockAnchor(id, type, options), {
    accounts: [],
    issued: [],
    valid: new Set(),
    refuses: false,
    signsWith: keyFor("anchor"),
  });
  const { routes, host } = anchor;
  routes["/auth"] = ({ account }, { body }) => {
    const key: Keypair = anchor.signsWith;
    if (account) return { transaction: WebAuth.buildChallengeTx(key, account, host, 300, passphrase, host) };
    if (anchor.refuses) return answer(400, { error: "unknown account" });
    const { transaction } = JSON.parse(body);
    const { clientAccountID } = WebAuth.readChallengeTx(transaction, key.publicKey(), passphrase, host, host);
    WebAuth.verifyChallengeTxSigners(transaction, key.publicKey(), passphrase, [clientAccountID], host, host);
    const claims = { exp: Math.floor(Date.now() / 1000) + 3600, jti: anchor.accounts.push(clientAccountID) };
    const token = `secret-of-${id}.${Buffer.from(JSON.stringify(claims)).toString("base64url")}.c2ln`;
    anchor.issued.push(token);
    anchor.valid.add(`Bearer ${token}`);
    return { token };
  };
  for (const path of ["/sep38/price", "/sep24/fee"].filter((each) => routes[each])) {
    const open = routes[path];
    routes[path] = (query, call) =>
      anchor.valid.has(call.headers.authorization) ? open(query, call) : answer(403, { error: "forbidden" });
  }
  if (options.declaresLogin) routes["/sep24/info"].fee.authentication_required = true;
  return anchor;
}
