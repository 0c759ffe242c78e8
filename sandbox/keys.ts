import { createHash } from "node:crypto";
import { Keypair } from "@stellar/stellar-sdk";

/** Sandbox keys come from labels, so that they are the same on every start. They are worthless on any real network. */
export function keyFor(label: string): Keypair {
  return Keypair.fromRawEd25519Seed(createHash("sha256").update(`remitroute sandbox ${label}`).digest());
}

/** The operator's account, with which the sandbox's SEP-31 partner has an agreement. */
export const PARTNER_KEY = keyFor("partner");
