// SEP-53 over RFC 8785 JSON. It needs no network and no database.
import { Keypair } from "@stellar/stellar-sdk";
import canonicalize from "canonicalize";
import type * as z from "zod";
import type { Proof, Receipt, Verdict } from "../contract/proof.ts";
import type { receiptInputSchema } from "../contract/requests/proof.ts";

export function signProof(proof: Proof, secret: string): Receipt {
  const key = Keypair.fromSecret(secret);
  return {
    proof,
    signature: Buffer.from(key.signMessage(canonicalize(proof) ?? "")).toString("base64"),
    publicKey: key.publicKey(),
  };
}

/** The receipt's own `publicKey` proves nothing: anyone can sign with a key of their own. */
export function verifyReceipt(
  { proof, signature, publicKey }: z.output<typeof receiptInputSchema>,
  trustedKeys: readonly string[],
): Verdict {
  const keys = trustedKeys.filter((key) => (publicKey ?? key) === key);
  if (keys.length === 0) return { valid: false, reason: "It was signed with a key that is not trusted." };
  const bytes = Buffer.from(signature, "base64");
  if (bytes.length !== 64 || bytes.toString("base64") !== signature)
    return { valid: false, reason: "The signature is not 64 bytes in base64." };
  let message: string;
  try {
    message = canonicalize(proof) ?? "";
  } catch {
    return { valid: false, reason: "The proof has no canonical JSON form." };
  }
  const valid = keys.some((key) => Keypair.fromPublicKey(key).verifyMessage(message, bytes));
  return valid ? { valid } : { valid, reason: "The signature does not match the proof." };
}
