// How much each recipient gets.
import type { PaidRecipient } from "../../contract/transfer.ts";
import { Exact, ZERO } from "../../money/exact.ts";
import type { Payees, TransferState } from "../state.ts";

export function takesRest({ list }: Payees): boolean {
  return list.some(({ amount }) => amount === undefined);
}

/** The sum of the amounts that the request names. */
export function namedTotalOf({ list }: Payees): Exact {
  return list.reduce((sum, { amount = 0 }) => sum.plus(Exact.of(amount)), ZERO);
}

/** Each recipient's amount, where `arrives` is there to be shared. */
export function sharesOf(payees: Payees, arrives: Exact): PaidRecipient[] {
  const rest = arrives.minus(namedTotalOf(payees)).toString();
  return payees.list.map(({ address, amount = rest }) => ({ address, amount }));
}

/** What was paid, or else what is on offer, or else what is expected. */
export function recipientsOf({ payees, current, promised }: TransferState): PaidRecipient[] | undefined {
  const offered = "shares" in current ? current.shares : undefined;
  const shares = payees && (payees.paid ?? offered ?? sharesOf(payees, Exact.of(promised.amount)));
  return shares?.map(({ address, amount, claimableBalanceId }) => ({
    address,
    amount,
    ...(claimableBalanceId && { claimableBalanceId }),
  }));
}
