// When a transfer needs a person: the user or an operator.
import type { Attention } from "../contract/transfer.ts";
import { DAY_MS } from "../runtime.ts";
import { contactOf } from "./ending.ts";
import { activeRampOf, type TransferRamp, type TransferState } from "./state.ts";
import { statusOf, wayOutOf } from "./whereabouts.ts";

const UNFOLLOWED_AFTER_MS = 3 * DAY_MS;

/** From when an order counts as out of sight, unless its anchor is heard again. */
export function unfollowedFrom({ progressedAt }: TransferState, { heardAt }: TransferRamp): number {
  return (heardAt ?? progressedAt) + UNFOLLOWED_AFTER_MS;
}

export function unfollowedMessage(transfer: TransferState, ramp: TransferRamp): string {
  return `Nobody has been able to follow this transfer for three days. ${wayOutOf(transfer)} For help, contact ${contactOf(ramp)}.`;
}

/** The attention that a transfer needs, and from when. That time may lie ahead, since silence causes no save. */
export function attentionOf(transfer: TransferState): { attention: Attention; from: number } | undefined {
  const { attention, progressedAt, current } = transfer;
  if (current.phase === "ended") return undefined;
  if (attention) return { attention, from: progressedAt };
  const ramp = activeRampOf(transfer);
  const isWithAnchor = ("deposit" in current || current.phase === "paying_out") && statusOf(transfer) === "pending";
  if (!ramp || !isWithAnchor) return undefined;
  const message = unfollowedMessage(transfer, ramp);
  return { attention: { code: "unfollowed", message }, from: unfollowedFrom(transfer, ramp) };
}
