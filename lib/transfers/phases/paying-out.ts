// The off-ramp has been paid, and is followed until it pays out. No phase that could pay again can follow this one.
import * as z from "zod";
import { describeAmount, STELLAR_PLACES } from "../../money/asset.ts";
import { Exact } from "../../money/exact.ts";
import type { AnchorRecord } from "../../stellar/anchor-record.ts";
import { attendToStatus, givingUpIn, readRecord, settlementOf } from "../anchor/records.ts";
import { finish, refusedBy } from "../ending.ts";
import { stop, type Context, type Flow } from "../flow.ts";
import { describe, statedPayout } from "../price.ts";
import { landedPaymentSchema, openOrderSchema, rampFor, type TransferRamp } from "../state.ts";
import { addEvent, recordProgress } from "../steps.ts";
import type { PhaseRules } from "./phase.ts";

export const payingOutSchema = z.object({
  phase: z.literal("paying_out"),
  withdrawal: openOrderSchema,
  landed: landedPaymentSchema,
  readyForPickup: z.boolean(),
});
export type PayingOut = z.infer<typeof payingOutSchema>;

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

function finishAsRefunded(context: Context, ramp: TransferRamp, record: AnchorRecord, paid: Exact): Flow<never> {
  const { refundedAmount, refundedOffLedger } = record;
  const amount = (refundedAmount?.isPositive() ? refundedAmount.min(paid) : paid).floor(STELLAR_PLACES).toString();
  const why = `${ramp.anchor.name} says that it refunded ${describeAmount(amount, ramp.asset)}`;
  delete context.transfer.payout;
  if (refundedOffLedger) return finish(context, "refunded", `${why}, outside Stellar.`, { fundsLocation: "sender" });
  const left = { asset: ramp.asset, amount };
  return finish(context, "refunded", `${why}.`, { fundsLocation: "account", left, blamesOffRamp: true });
}

export const payingOut: PhaseRules<PayingOut, PayingOut> = {
  *run(context, current) {
    const ramp = rampFor(context.transfer, "withdrawal");
    const { name } = ramp.anchor;
    const record = yield* readRecord(context, ramp, current.withdrawal);
    const { status, refundedAmount } = record;
    if (status === "refunded") return yield* finishAsRefunded(context, ramp, record, Exact.of(current.landed.amount));
    if (status === "completed") {
      const refund = refundedAmount?.isPositive() ? ` It refunded ${describeAmount(refundedAmount, ramp.asset)}.` : "";
      const why = `${name} paid out ${recordPayout(context, ramp, current, record)}.${refund}`;
      return yield* finish(context, "completed", why, { fundsLocation: "recipient" });
    }
    if (status === "pending_user_transfer_complete") {
      const message = `The recipient can collect ${recordPayout(context, ramp, current, record)} from ${name} with the reference number.`;
      if (!current.readyForPickup) recordProgress(context, "ready_for_pickup", message);
      current.readyForPickup = true;
      return yield* stop();
    }
    if (current.readyForPickup) {
      addEvent(context, "anchor_status", `${name} now reports "${status}". Ask it before going to collect the money.`);
      return yield* stop();
    }
    const gaveUp = givingUpIn(record);
    if (gaveUp) return yield* refusedBy(context, ramp, gaveUp.why);
    yield* attendToStatus(context, ramp, current.withdrawal, record);
    return current;
  },
  obstacleToCancel: "it has been paid",
};
