import { Asset, type Transaction } from "@stellar/stellar-sdk/base";
import { onlyOperationOf } from "../envelope.ts";
import { refuse } from "../error.ts";

const NO_LIMIT = "922337203685.4775807";

export function checkTrustline(transaction: Transaction): void {
  const operation = onlyOperationOf(transaction);
  if (operation.type !== "changeTrust") refuse(`it is called a trustline, but its operation is ${operation.type}`);
  if (!(operation.line instanceof Asset)) refuse("its trustline is to a liquidity pool");
  if (operation.limit !== NO_LIMIT) refuse("it removes or limits a trustline");
}
