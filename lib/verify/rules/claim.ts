import type { Transaction } from "@stellar/stellar-sdk/base";
import { onlyOperationOf } from "../envelope.ts";
import { refuse } from "../error.ts";
import { checkMint } from "./mint.ts";

export function checkClaim(transaction: Transaction): void {
  const { type } = onlyOperationOf(transaction);
  if (type === "invokeHostFunction") return checkMint(transaction);
  if (type !== "claimClaimableBalance") refuse(`it is called a claim, but its operation is ${type}`);
}
