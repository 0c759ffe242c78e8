// An operator ends a transfer that an anchor settled by hand. The ledger has the last word on whether that is safe.
import { finish, type Funds } from "./ending.ts";
import { refuseEnding, reject, type Closing, type Context, type Flow } from "./flow.ts";
import { openOfferOf } from "./ledger/open-offer.ts";
import type { TransferState } from "./state.ts";
import { heldAmountOf, landedPaymentOf, openBurnOf } from "./whereabouts.ts";

function contradictionIn(
  { status, fundsLocation }: Closing,
  { onRamp, offRamp, payees, crossing }: TransferState,
): string | undefined {
  const goal = offRamp || payees ? "recipient" : "account";
  if (status === "completed")
    return fundsLocation === goal || fundsLocation === "recipient" ? undefined : `must be ${goal} for completed`;
  if (fundsLocation === "recipient") return "can be recipient only for completed";
  const isOffRoute =
    (fundsLocation === "bridge" && !crossing) ||
    (fundsLocation === "on-ramp" && !onRamp) ||
    (fundsLocation === "off-ramp" && !offRamp);
  return isOffRoute ? `cannot be ${fundsLocation}, since this route has none` : undefined;
}

/** What an anchor should have put into the account by hand: the payment that it was given, or the deposit. */
function expectedInAccount(transfer: TransferState): Funds | undefined {
  const { onRamp, crossing, current, heldAsset, finalAsset } = transfer;
  const landed = landedPaymentOf(transfer);
  if (landed) return { asset: finalAsset, amount: landed.amount };
  if (heldAmountOf(transfer) !== undefined) return undefined;
  if (!onRamp) return crossing && { asset: heldAsset, amount: crossing.arrives };
  const amount = current.phase === "claiming" ? current.amount : (onRamp.settled?.output ?? onRamp.promised.output);
  return { asset: heldAsset, amount };
}

/** Runs once the phase has caught up with the ledger, so an offer that is still open can still land. */
export function* close(context: Context, closing: Closing): Flow<never> {
  const { transfer, observed } = context;
  const { status, fundsLocation, actor, reason } = closing;
  const offer = openOfferOf(transfer);
  if (offer) {
    const message = `Transaction ${offer.hash} can still reach the ledger. Try again once the ledger has passed its time limit, ${new Date(offer.validUntil).toISOString()}.`;
    return yield* refuseEnding(context, message);
  }
  const burn = openBurnOf(transfer);
  if (burn && !burn.used)
    return yield* refuseEnding(context, `The burn can still land, until the account has used nonce ${burn.nonce}.`);
  if (fundsLocation === "sender" && transfer.crossing?.burnHash)
    return yield* refuseEnding(
      context,
      `The USDC was burnt in transaction ${transfer.crossing.burnHash}, so the sender does not have it.`,
    );
  const landed = landedPaymentOf(transfer);
  // The operator could not have known of this payment, and `resume` must not offer money that has left.
  if (landed && observed.wasUnpaid && transfer.offRamp && !["off-ramp", "recipient"].includes(fundsLocation)) {
    const message = `The off-ramp was paid in transaction ${landed.hash}, which has only now been recorded. Check where the money is before closing.`;
    return yield* refuseEnding(context, message);
  }
  const contradiction = contradictionIn(closing, transfer);
  if (contradiction) return yield* reject("invalid_request", `fundsLocation ${contradiction}.`, "fundsLocation");

  if (status !== "completed") delete transfer.payout;
  const resumes = fundsLocation === "account" && status !== "completed";
  const left = resumes ? expectedInAccount(transfer) : undefined;
  const caution = resumes ? " The amount is what was expected, so check your balance." : "";
  const why = `Support closed the transfer as ${status}.${caution}`;
  const blamesOffRamp = transfer.offRamp?.orderId !== undefined;
  return yield* finish(context, status, why, { fundsLocation, left, blamesOffRamp, closure: { actor, reason } });
}
