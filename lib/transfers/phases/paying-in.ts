// The deposit is open. The sender is told how to pay, and the money is followed into the user's Stellar account.
import * as z from "zod";
import { describeAmount } from "../../money/asset.ts";
import { Exact } from "../../money/exact.ts";
import type { AnchorRecord } from "../../stellar/anchor-record.ts";
import { requireInService } from "../anchor/catalog-status.ts";
import { attendToStatus, givingUpIn, readRecord, settlementOf } from "../anchor/records.ts";
import { contactOf, finish, refusedBy } from "../ending.ts";
import type { Context, Flow } from "../flow.ts";
import { requireAccount } from "../ledger/account.ts";
import { arriveInAccount, claimableAmount, deliveredAmount } from "../ledger/delivery.ts";
import { buildOffer } from "../ledger/offer.ts";
import { amountJson, describe, projectedPayout, requireConsent } from "../price.ts";
import { RAMP_DRIVERS } from "../ramps/index.ts";
import { decimal, openOrderSchema, rampFor, validTokenOf, type TransferRamp } from "../state.ts";
import { ask, recordProgress, SLOW_RETRY_SECONDS, stall, wait } from "../steps.ts";
import type { Claiming } from "./claiming.ts";
import type { InAccount } from "./in-account.ts";
import type { PhaseRules } from "./phase.ts";

export const openDepositSchema = openOrderSchema.extend({
  /** The wallet has been told how to pay in, so money may be on its way. */
  instructed: z.boolean(),
  /** The held asset's balance before the deposit. */
  balanceBefore: decimal,
});
type OpenDeposit = z.infer<typeof openDepositSchema>;

export const payingInSchema = z.object({ phase: z.literal("paying_in"), deposit: openDepositSchema });
export type PayingIn = z.infer<typeof payingInSchema>;

/** An anchor reaches these only once it has the money. */
const PAID_IN = new Set([
  "pending_stellar",
  "pending_trust",
  "on_hold",
  "completed",
  "too_small",
  "too_large",
  "no_market",
]);
/** These can also come before it asks for the money. An anchor's page may take a card payment without ever asking. */
const PROBABLY_PAID_IN = new Set(["pending_anchor", "pending_external"]);
/** A deposit in one of these has taken no money. */
const UNPAID = new Set(["incomplete", "pending_customer_info_update", "pending_transaction_info_update"]);

function noteWhoHasTheMoney(context: Context, ramp: TransferRamp, { instructed }: OpenDeposit, status: string): void {
  const couldHavePaid = instructed || RAMP_DRIVERS[ramp.protocol].hasPage;
  if (PAID_IN.has(status) || (PROBABLY_PAID_IN.has(status) && couldHavePaid)) {
    if (ramp.fundedAt) return;
    ramp.fundedAt = context.now;
    recordProgress(context, "paid_in", `${ramp.anchor.name} is processing the pay-in.`);
  } else if (!instructed && (status === "pending_user_transfer_start" || status === "incomplete")) {
    delete ramp.fundedAt;
  }
}

function* askForPayIn(context: Context, ramp: TransferRamp, deposit: OpenDeposit, record: AnchorRecord): Flow<never> {
  const { transfer } = context;
  const { anchor, promised } = ramp;
  // An anchor that falls back to this status must not make the user pay in again.
  if (ramp.fundedAt) {
    const message = `${anchor.name} asks for the pay-in again. If you have paid, do not pay twice: contact ${contactOf(ramp)}.`;
    return yield* stall(context, "pay_in_unseen", message);
  }
  if (transfer.declined) {
    const message =
      "The new price was declined. Do not pay in. What you have already paid will arrive in your Stellar account.";
    return yield* wait(context, message, SLOW_RETRY_SECONDS);
  }
  yield* requireInService(context, ramp);
  if (!deposit.instructed) yield* requireInService(context, transfer.offRamp);

  // An amount in the token says nothing about what to pay in another currency.
  const stated = (record.amountInAsset ?? ramp.money) === ramp.money || !ramp.exchanges ? record.amountIn : undefined;
  const amount = stated?.isPositive() ? stated : Exact.of(deposit.quote?.sell ?? deposit.agreed);
  const pay = amountJson(ramp.money, amount);
  const output = (record.amountOutAsset ?? ramp.asset) === ramp.asset ? record.amountOut : undefined;
  const unstated = deposit.quote ? transfer.minReceived : projectedPayout(transfer, amount, promised.input);
  const receive = output?.isPositive() ? projectedPayout(transfer, output, promised.output) : unstated;
  yield* requireConsent(context, { demand: { ramp, agreed: deposit.agreed, amount }, pay, receive });

  if (!deposit.instructed)
    recordProgress(context, "awaiting_pay_in", `${anchor.name} is waiting for ${describe(pay)}.`);
  deposit.instructed = true;
  const instructions = { ...deposit.instructions, ...record.instructions };
  return yield* ask(context, { type: "follow_instructions", anchor, pay, instructions });
}

function* takeDelivery(
  context: Context,
  ramp: TransferRamp,
  deposit: OpenDeposit,
  record: AnchorRecord,
): Flow<Claiming | InAccount> {
  const { claimableBalanceId: balanceId } = record;
  ramp.settled ??= settlementOf(ramp, deposit, record, context.now);
  context.transfer.depositHash = record.ledgerHash;
  const amount = balanceId && (yield* claimableAmount(context, ramp, balanceId));
  if (!amount)
    return arriveInAccount(context, (yield* deliveredAmount(context, ramp, record, deposit.balanceBefore)).toString());

  const account = yield* requireAccount(context, { receives: [{ asset: ramp.asset, amount }], transactions: 1 });
  const summary = `Claim ${describeAmount(amount, ramp.asset)} from ${ramp.anchor.name} into your account.`;
  const offer = yield* buildOffer(context, account, {
    purpose: "claim",
    summary,
    action: { kind: "claim", balanceId },
  });
  return { phase: "claiming", deposit, offer, amount: amount.toString() };
}

export const payingIn: PhaseRules<PayingIn, PayingIn | Claiming | InAccount> = {
  *run(context, current) {
    const { deposit } = current;
    const ramp = rampFor(context.transfer, "deposit");
    const record = yield* readRecord(context, ramp, deposit);
    const { status } = record;
    noteWhoHasTheMoney(context, ramp, deposit, status);

    const gaveUp = givingUpIn(record);
    if (gaveUp) return yield* refusedBy(context, ramp, gaveUp.why, gaveUp.status);
    if (status === "completed") return yield* takeDelivery(context, ramp, deposit, record);
    if (status === "pending_user_transfer_start") return yield* askForPayIn(context, ramp, deposit, record);
    if (status === "refunded") {
      const why = `${ramp.anchor.name} returned the pay-in to the sender.`;
      return yield* finish(context, "refunded", why, { fundsLocation: "sender" });
    }
    if (status === "pending_trust") {
      const receives = [{ asset: ramp.asset, amount: Exact.of(ramp.promised.output) }];
      yield* requireAccount(context, { receives, transactions: 0 });
    }
    yield* attendToStatus(context, ramp, deposit, record);
    return current;
  },

  *obstacleToCancel(context, { deposit }) {
    const { transfer } = context;
    const ramp = rampFor(transfer, "deposit");
    if (!context.observed.records.deposit && !validTokenOf(transfer, "deposit", context.now))
      return "the on-ramp cannot be asked about the pay-in until the wallet logs in again";
    // The anchor's own page may have shown instructions, or taken the money, since the last poll.
    const { status } = yield* readRecord(context, ramp, deposit);
    const isHeldBack =
      status === "pending_user_transfer_start" && (transfer.declined || transfer.step.type === "confirm_price");
    const isUnpaid = status === "expired" || (!deposit.instructed && (UNPAID.has(status) || isHeldBack));
    return isUnpaid && !ramp.fundedAt ? undefined : "pay-in instructions are out";
  },
};
