import type { Transaction } from "@stellar/stellar-sdk/base";
import { Exact } from "../../money/exact.ts";
import { refuse } from "../error.ts";
import type { Terms } from "../terms.ts";
import { checkSpending, type Spend } from "./payment.ts";

const DUST = Exact.of("0.01");

/** A merge hands over all of the account's XLM, which the transaction does not state, so the wallet must allow it. */
export function checkClose({ operations }: Transaction, terms: Terms): void {
  if (!terms.closeAccount) refuse("it removes your account, and closeAccount does not allow that");
  const merge = operations.at(-1);
  if (merge?.type !== "accountMerge") refuse("it is called a closing, but does not end in a merge");
  const sweeps = operations.slice(0, -1).flatMap((operation): Spend[] => {
    if (operation.type === "changeTrust" && !Exact.of(operation.limit).isPositive()) return [];
    if (operation.type !== "payment") refuse(`it is called a closing, but holds a ${operation.type} operation`);
    if (operation.destination !== merge.destination) refuse("it pays another account than the one it merges into");
    return [{ asset: operation.asset, amount: Exact.of(operation.amount) }];
  });
  if (new Set(sweeps.map(({ asset }) => asset.toString())).size < sweeps.length) refuse("it pays one asset twice");
  const large = sweeps.filter(({ amount }) => !amount.isBelow(DUST));
  if (large.length === 0) return;
  if (!terms.recipients) return checkSpending(large, terms);
  if (!terms.recipients.some(({ address }) => address === merge.destination))
    refuse(`it gives more than dust to ${merge.destination}, who is not a recipient`);
}
