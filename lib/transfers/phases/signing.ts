// The payment is on offer. It is the only one: the phase is left only once the ledger has applied it, or never can.
import * as z from "zod";
import { describeAmount } from "../../money/asset.ts";
import { Exact } from "../../money/exact.ts";
import { requireInService } from "../anchor/catalog-status.ts";
import { readRecord } from "../anchor/records.ts";
import type { Context, Flow } from "../flow.ts";
import { fateOf, signAndSubmit, type OfferFate } from "../ledger/offer.ts";
import { expectedPayout, isBelowMinimum } from "../price.ts";
import { decimal, heldSchema, offerSchema, openOrderSchema, payeeSchema, rampFor, type OpenOrder } from "../state.ts";
import { recordProgress, wait } from "../steps.ts";
import type { Converted } from "./converted.ts";
import type { InAccount } from "./in-account.ts";
import type { PayingOut } from "./paying-out.ts";
import type { PhaseRules } from "./phase.ts";
import { demandOf, type Withdrawing } from "./withdrawing.ts";

export const signingSchema = z.object({
  phase: z.literal("signing"),
  held: heldSchema,
  offer: offerSchema,
  /** What the payment delivers, in the final asset. */
  amount: decimal,
  /** Both are absent where the payment is a conversion within the account. */
  withdrawal: openOrderSchema.optional(),
  payee: payeeSchema.optional(),
});
export type Signing = z.infer<typeof signingSchema>;

type AfterSigning = PayingOut | Converted | Withdrawing | InAccount;

function phaseAfter(context: Context, { held, withdrawal, offer, amount }: Signing, fate: OfferFate): AfterSigning {
  if (fate === "dead") return withdrawal ? { phase: "withdrawing", held, withdrawal } : { phase: "in_account", held };
  const { transfer } = context;
  const landed = { hash: offer.hash, amount };
  if (!withdrawal) {
    recordProgress(context, "paid", `The conversion was made in transaction ${offer.hash}.`);
    return { phase: "converted", landed };
  }
  const ramp = rampFor(transfer, "withdrawal");
  ramp.fundedAt = context.now;
  const spentAll = transfer.heldAsset === transfer.finalAsset && !Exact.of(amount).isBelow(Exact.of(held.amount));
  const rest = spentAll ? "" : " What was not needed stays in your account.";
  const message = `${describeAmount(amount, ramp.asset)} was paid to ${ramp.anchor.name} in transaction ${offer.hash}.${rest}`;
  recordProgress(context, "paid", message);
  return { phase: "paying_out", withdrawal, landed, readyForPickup: false };
}

/** Holds the payment back unless the off-ramp still wants exactly that, and still pays enough for it. */
function* requireSameDemand(context: Context, offered: Signing, withdrawal: OpenOrder): Flow {
  const { transfer } = context;
  const ramp = rampFor(transfer, "withdrawal");
  yield* requireInService(context, ramp);
  const record = yield* readRecord(context, ramp, withdrawal);
  const { payee, amount } = demandOf(withdrawal, record);
  const samePayee = (["account", "memo", "memoType"] as const).every((part) => payee?.[part] === offered.payee?.[part]);
  const samePrice =
    amount.toString() === offered.amount &&
    !isBelowMinimum(transfer, expectedPayout(transfer, ramp, withdrawal, record, amount));
  if (record.status === "pending_user_transfer_start" && samePayee && samePrice) return;
  const message = `${ramp.anchor.name} no longer asks for the payment that was prepared. Do not submit it. Waiting until it can no longer reach the ledger.`;
  yield* wait(context, message);
}

export const signing: PhaseRules<Signing, AfterSigning> = {
  *catchUp(context, current) {
    const fate = yield* fateOf(context, current.offer);
    return fate && phaseAfter(context, current, fate);
  },
  *run(context, current) {
    if (current.withdrawal) yield* requireSameDemand(context, current, current.withdrawal);
    return phaseAfter(context, current, yield* signAndSubmit(context, current.offer));
  },
  obstacleToCancel: "a payment was offered and can still reach the ledger",
};
