// Ending a transfer, with a last event that says where the money is and what to do.
import type { FundsLocation } from "../contract/transfer.ts";
import { describeAmount, nameOf, writeAssetName, type StellarAsset } from "../money/asset.ts";
import { DAY_MS } from "../runtime.ts";
import { stop, type Context, type Flow } from "./flow.ts";
import type { Ended } from "./phases/ended.ts";
import type { TransferRamp, TransferState } from "./state.ts";
import { recordProgress } from "./steps.ts";
import { fundsLocationOf, heldAmountOf, isCommitted, landedPaymentOf } from "./whereabouts.ts";

export interface Funds {
  readonly asset: StellarAsset;
  readonly amount: string;
}

interface EndingOptions {
  /** Where the money is, if the ending itself moved it. */
  readonly fundsLocation?: FundsLocation;
  /** What is in the account, where that is not what the transfer held. */
  readonly left?: Funds;
  /** The off-ramp is why it ended, so `resume` should try another. */
  readonly blamesOffRamp?: boolean;
  readonly closure?: Ended["closure"];
}

/** Why the transfer should end now, if nothing stands in the way. Undefined where it should go on. */
export function wantsToEnd({ transfer, trigger, now }: Context): { status: Ended["status"]; why: string } | undefined {
  if (trigger.type === "close") return { status: trigger.closing.status, why: "Support closed the transfer." };
  if (trigger.type === "cancel") return { status: "cancelled", why: "The transfer was cancelled." };
  if (transfer.declined) return { status: "cancelled", why: "The new price was declined." };
  const isIdle = !isCommitted(transfer) && now - transfer.progressedAt > DAY_MS;
  return isIdle ? { status: "expired", why: "Nothing happened for a day." } : undefined;
}

/** Completes "Contact …". */
export function contactOf({ anchor, orderId }: TransferRamp): string {
  return `${anchor.name} (${anchor.domain}), quoting its transaction ${orderId}`;
}

function adviceFor(
  { onRamp, offRamp, claim, crossing }: TransferState,
  { status, fundsLocation, landed }: Ended,
  left?: Funds,
): string {
  if (status === "completed" || (status === "refunded" && fundsLocation === "sender")) return "";
  if (fundsLocation === "account") {
    const money = left ? describeAmount(left.amount, left.asset) : "money";
    return ` The ${money} is in your Stellar account. Compare routes with this transfer's resume request to send it another way.`;
  }
  if (fundsLocation === "bridge")
    return ` The USDC was burnt and has not been minted. Anyone can still mint it to your Stellar account, from Circle's attestation of ${crossing?.burnHash ?? "the burn"}.`;
  if (fundsLocation === "on-ramp" && onRamp)
    return ` ${onRamp.anchor.name} has whatever was paid in. Contact ${contactOf(onRamp)}.`;
  if (fundsLocation === "off-ramp" && offRamp?.partner && status === "refunded")
    return ` A partner's refund goes to this service's operator, not to your Stellar account. Ask the operator for it, quoting ${offRamp.anchor.name}'s transaction ${offRamp.orderId}.`;
  if (fundsLocation === "off-ramp" && offRamp)
    return ` ${offRamp.anchor.name} has the money. Contact ${contactOf(offRamp)}.`;
  if (landed) return "";
  if (claim) return " This transfer moved no money.";
  return onRamp?.orderId
    ? ` Do not pay in. If you already have, contact ${contactOf(onRamp)}.`
    : " No money has moved.";
}

function resumeRequest(transfer: TransferState, left: Funds, blamesOffRamp = false): Ended["resume"] {
  const { destination, offRamp, hasOtherOffRamp } = transfer;
  return {
    sendAsset: writeAssetName(nameOf(left.asset)),
    amount: left.amount,
    ...destination,
    ...(blamesOffRamp && hasOtherOffRamp && offRamp && { excludeAnchors: [offRamp.anchor.id] }),
  };
}

/** Moves the transfer to the phase `ended`, for good, and stops. Any phase may. */
export function finish(
  context: Context,
  status: Ended["status"],
  why: string,
  options: EndingOptions = {},
): Flow<never> {
  const { transfer } = context;
  const { fundsLocation = fundsLocationOf(transfer), blamesOffRamp, closure } = options;
  const held = heldAmountOf(transfer);
  const left = options.left ?? (held === undefined ? undefined : { asset: transfer.heldAsset, amount: held });
  const ended: Ended = { phase: "ended", status, fundsLocation, landed: landedPaymentOf(transfer), closure };
  if (left && fundsLocation === "account" && status !== "completed")
    ended.resume = resumeRequest(transfer, left, blamesOffRamp);
  // Only a completed transfer can bring no refund. Support's word for that is not the anchor's.
  if (transfer.closeAccount && status === "completed" && !closure) ended.closesAccount = true;
  transfer.current = ended;
  delete transfer.trustlineOffer;
  recordProgress(context, status, why + adviceFor(transfer, ended, left));
  return stop();
}

/** Ends the transfer because an anchor will not go on with it. `why` follows the anchor's name. */
export function refusedBy(
  context: Context,
  ramp: TransferRamp,
  why: string,
  status: "failed" | "expired" = "failed",
): Flow<never> {
  return finish(context, status, `${ramp.anchor.name} ${why.replace(/\.$/, "")}.`, {
    blamesOffRamp: ramp.role === "withdrawal",
  });
}

/** Ends a transfer whose money stays on Stellar, where `amount` of the final asset has arrived. */
export function completeInAccount(context: Context, amount: string): Flow<never> {
  const { transfer } = context;
  transfer.payout = { asset: transfer.finalAsset, amount };
  return finish(context, "completed", `${describeAmount(amount, transfer.finalAsset)} is in your Stellar account.`);
}
