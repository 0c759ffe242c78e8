// The off-ramp has been paid, and is followed until it pays out. No phase that could pay again can follow this one.
import * as z from "zod";
import { describeAmount, STELLAR_PLACES } from "../../money/asset.ts";
import { Exact } from "../../money/exact.ts";
import { HOUR_MS } from "../../runtime.ts";
import type { AnchorRecord } from "../../stellar/anchor-record.ts";
import { readRecord, settlementOf } from "../anchor/records.ts";
import { attendToStatus, givingUpIn, stallAsGivenUp } from "../anchor/statuses.ts";
import { contactOf, finish } from "../ending.ts";
import { stop, type Context, type Flow } from "../flow.ts";
import { isRefundedInFull, statedPayout } from "../payout.ts";
import { describe } from "../price.ts";
import { landedPaymentSchema, openOrderSchema, rampFor, type TransferRamp } from "../state.ts";
import { recordProgress, stall } from "../steps.ts";
import type { PhaseRules } from "./phase.ts";

export const payingOutSchema = z.object({
  phase: z.literal("paying_out"),
  withdrawal: openOrderSchema,
  landed: landedPaymentSchema,
  readyForPickup: z.boolean(),
});
export type PayingOut = z.infer<typeof payingOutSchema>;

/** An anchor that has not noticed its payment after this long is unlikely to by itself. */
const NOTICE_WITHIN_MS = HOUR_MS;

/** Keeps the anchor's figures for the receipt, and gives the payout in words. */
function recordPayout(context: Context, ramp: TransferRamp, current: PayingOut, record: AnchorRecord): string {
  const { transfer, now } = context;
  const { withdrawal, landed } = current;
  transfer.payout = statedPayout(transfer, ramp, record, Exact.of(landed.amount)) ?? transfer.payout;
  transfer.referenceNumber = record.externalId ?? transfer.referenceNumber;
  const output = transfer.payout?.asset === ramp.money ? transfer.payout.amount : undefined;
  ramp.settled ??= { ...settlementOf(ramp, withdrawal, record, now), input: landed.amount, output };
  return transfer.payout ? describe(transfer.payout) : "the money";
}

function finishAsRefunded(context: Context, ramp: TransferRamp, { refund }: AnchorRecord, paid: Exact): Flow<never> {
  const { returned = paid, returnedOnLedger = paid } = refund ?? {};
  const why = `${ramp.anchor.name} says that it refunded ${describeAmount(returned.min(paid).floor(STELLAR_PLACES), ramp.asset)}`;
  delete context.transfer.payout;
  if (ramp.partner) return finish(context, "refunded", `${why}.`, { fundsLocation: "off-ramp" });
  if (!returnedOnLedger.isPositive())
    return finish(context, "refunded", `${why}, outside Stellar.`, { fundsLocation: "sender" });
  const amount = returnedOnLedger.min(paid).floor(STELLAR_PLACES).toString();
  const left = { asset: ramp.asset, amount };
  return finish(context, "refunded", `${why}.`, { fundsLocation: "account", left, blamesOffRamp: true });
}

export const payingOut: PhaseRules<PayingOut, PayingOut> = {
  *run(context, current) {
    const ramp = rampFor(context.transfer, "withdrawal");
    const { name } = ramp.anchor;
    const record = yield* readRecord(context, ramp, current.withdrawal);
    const { status } = record;
    const paid = Exact.of(current.landed.amount);
    if (isRefundedInFull(record, paid, ramp.asset)) return yield* finishAsRefunded(context, ramp, record, paid);
    if (status === "completed") {
      const refund = record.refund
        ? ` It refunded ${describeAmount(record.refund.returned, ramp.asset)}${ramp.partner ? " to this service's operator, whom you should ask for it" : ""}.`
        : "";
      const why = `${name} paid out ${recordPayout(context, ramp, current, record)}.${refund}`;
      return yield* finish(context, "completed", why, { fundsLocation: "recipient" });
    }
    if (status === "pending_user_transfer_complete") {
      const message = `The recipient can collect ${recordPayout(context, ramp, current, record)} from ${name} with the reference number.`;
      if (!current.readyForPickup) recordProgress(context, "ready_for_pickup", message);
      current.readyForPickup = true;
      delete context.transfer.attention;
      return yield* stop();
    }
    if (givingUpIn(record)) {
      // Nobody should be sent to collect cash that is no longer there.
      current.readyForPickup = false;
      return yield* stallAsGivenUp(context, ramp, record);
    }
    if (current.readyForPickup)
      return yield* stall(
        context,
        "anchor_status",
        `${name} now reports "${status}". Ask it before going to collect the money.`,
      );
    if (status === "pending_user_transfer_start" && context.now - (ramp.fundedAt ?? context.now) > NOTICE_WITHIN_MS) {
      const message = `${name} has not noticed the payment in transaction ${current.landed.hash}. Do not pay again: contact ${contactOf(ramp)}.`;
      return yield* stall(context, "payment_unnoticed", message);
    }
    yield* attendToStatus(context, ramp, current.withdrawal, record);
    return current;
  },
  obstacleToCancel: "it has been paid",
};
