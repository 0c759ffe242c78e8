import type { Transaction } from "@stellar/stellar-sdk/base";

/** The part of a contract call's fee that pays for the ledger's resources, in stroops. The rest is its bid. */
export function resourceFeeOf({ tx }: Transaction): bigint {
  return tx.ext.type === "sorobanData" ? tx.ext.sorobanData.resourceFee : 0n;
}
