// What a completed deposit put into the user's account. The amount is taken from the ledger, not from the anchor.
import { describeAmount, STELLAR_PLACES } from "../../money/asset.ts";
import { Exact } from "../../money/exact.ts";
import { MINUTE_MS } from "../../runtime.ts";
import type { AnchorRecord } from "../../stellar/anchor-record.ts";
import { totalPaidTo } from "../../stellar/payments.ts";
import { contactOf } from "../ending.ts";
import { callService } from "../failures.ts";
import type { Context, Flow } from "../flow.ts";
import type { InAccount } from "../phases/in-account.ts";
import type { TransferRamp } from "../state.ts";
import { recordProgress, stall, wait } from "../steps.ts";
import { availableIn, readAccount } from "./account.ts";

const CLOCK_GRACE_MS = 5 * MINUTE_MS;

/** What the deposit left in a claimable balance. Undefined where there is none for this account to claim. */
export function* claimableAmount(context: Context, ramp: TransferRamp, id: string): Flow<Exact | undefined> {
  const balance = yield* callService(context, { type: "read_claimable", id });
  // It is gone where the wallet has claimed it by itself.
  const isOurs = balance?.asset === ramp.asset && balance.claimants.includes(context.transfer.account);
  return isOurs ? balance.amount : undefined;
}

/** Returns what the deposit delivered, once the ledger shows it. */
export function* deliveredAmount(
  context: Context,
  ramp: TransferRamp,
  { ledgerHash, claimableBalanceId, amountOut }: AnchorRecord,
  balanceBefore: string,
): Flow<Exact> {
  const { transfer } = context;
  const paymentHash = claimableBalanceId ? undefined : ledgerHash;
  let stated = amountOut ?? Exact.of(ramp.promised.output);
  if (paymentHash) {
    const found = yield* callService(context, { type: "read_ledger_transaction", hash: paymentHash });
    if (!found)
      return yield* wait(context, `${ramp.anchor.name} has sent the deposit. Waiting for the ledger to show it.`);
    stated = totalPaidTo(found.payments, transfer.account, ramp.asset);
    const isThisTransfers =
      Date.parse(found.closedAt) > transfer.createdAt - CLOCK_GRACE_MS && (transfer.memo ?? found.memo) === found.memo;
    if (isThisTransfers && stated.isPositive()) return stated;
  }

  // Without a transaction that is plainly this deposit, the balance must have risen by all of it.
  const rise = availableIn(yield* readAccount(context), ramp.asset).minus(Exact.of(balanceBefore));
  // In a shared account, a rise alone could be anyone's.
  const isTraced = transfer.memo === undefined || paymentHash !== undefined;
  if (isTraced && stated.isPositive() && !rise.isBelow(stated)) return stated.floor(STELLAR_PLACES);
  const message = `${ramp.anchor.name} says that it sent the deposit, but the ledger does not show it. Contact ${contactOf(ramp)}.`;
  return yield* stall(context, "deposit_unseen", message);
}

/** Records that `amount` is in the account, and gives the phase that follows. */
export function arriveInAccount(context: Context, amount: string): InAccount {
  const { onRamp, heldAsset } = context.transfer;
  if (onRamp?.settled) onRamp.settled.output = amount;
  recordProgress(context, "deposit_delivered", `${describeAmount(amount, heldAsset)} arrived in your Stellar account.`);
  return { phase: "in_account", held: { amount } };
}
