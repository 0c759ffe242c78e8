// Reading an anchor's record of an order, and the statuses that mean the same on a deposit and a withdrawal.
import type { AnchorRecord } from "../../stellar/anchor-record.ts";
import type { Context, Flow } from "../flow.ts";
import { amountJson } from "../price.ts";
import { RAMP_DRIVERS } from "../ramps/index.ts";
import type { OpenOrder, TransferRamp } from "../state.ts";
import { addEvent, ask, SLOW_RETRY_SECONDS, stall, wait } from "../steps.ts";
import { requireApproved, requireInService } from "./catalog-status.ts";
import { passFieldsOn, satisfyCustomerServer } from "./kyc.ts";
import { callAnchor } from "./login.ts";

const WORKING_STATUSES = new Set([
  "incomplete",
  "pending_anchor",
  "pending_external",
  "pending_stellar",
  "pending_trust",
  "pending_user_transfer_start",
  "pending_user_transfer_complete",
]);

/** The statuses with which an anchor gives up. Its own words may quote KYC data, so these stand in for them. */
const GIVING_UP = new Map([
  ["expired", "let the transaction expire"],
  ["too_small", "found the amount too small"],
  ["too_large", "found the amount too large"],
  ["no_market", "could not convert the amount"],
  ["error", "reported an error"],
]);

/** The anchor's record of `order`, as read in this run. */
export function* readRecord(context: Context, ramp: TransferRamp, order: OpenOrder): Flow<AnchorRecord> {
  const { transfer, observed } = context;
  const record = (observed.records[ramp.role] ??= yield* callAnchor(context, {
    type: "read_record",
    ramp,
    id: order.id,
  }));
  if (order.status !== record.status) {
    order.status = record.status;
    transfer.progressedAt = context.now;
    transfer.troubled = false;
  }
  return record;
}

/** Why the anchor gave up, to follow its name, and the status that fits. Undefined where it has not given up. */
export function givingUpIn({ status }: AnchorRecord): { status: "failed" | "expired"; why: string } | undefined {
  const why = GIVING_UP.get(status);
  return why === undefined ? undefined : { status: status === "expired" ? "expired" : "failed", why };
}

function waitOn(context: Context, { anchor, fundedAt }: TransferRamp, { id }: OpenOrder, status: string): Flow<never> {
  if (WORKING_STATUSES.has(status) || status.endsWith("_info_update"))
    return wait(context, `${anchor.name} is working on it.`);
  if (status === "pending_user" || status === "on_hold") {
    const message = `${anchor.name} ${status === "on_hold" ? "is making further checks" : "needs something from you"}. Its page at moreInfoUrl says more.`;
    addEvent(context, "anchor_waiting", message);
    return wait(context, message, SLOW_RETRY_SECONDS);
  }
  const where = fundedAt ? `The money is with ${anchor.name}; do not pay again.` : "It is not known to have the money.";
  const message = `${anchor.name} reports "${status}", which is not a known status. ${where} If this lasts, contact ${anchor.domain} about ${id}.`;
  return stall(context, "unknown_status", message);
}

/**
 * Deals with a status that the phase has no rule of its own for: shows the anchor's page, gets it the details that it
 * wants, or waits. It returns only after passing details on, when the record must be read again.
 */
export function* attendToStatus(context: Context, ramp: TransferRamp, order: OpenOrder, record: AnchorRecord): Flow {
  const { status, fieldsToUpdate, moreInfoUrl } = record;
  const page = context.transfer.secrets[ramp.role]?.url ?? moreInfoUrl;
  if (status === "incomplete" && RAMP_DRIVERS[ramp.protocol].hasPage && !ramp.fundedAt && page) {
    yield* requireInService(context, ramp);
    // The URL is a secret, so the view fills it in.
    return yield* ask(context, { type: "open_url", anchor: ramp.anchor, url: "" }, order.id);
  }
  if (status === "pending_customer_info_update") {
    yield* requireApproved(context, ramp);
    yield* satisfyCustomerServer(context, ramp);
  } else if (status === "pending_transaction_info_update" && Object.keys(fieldsToUpdate).length > 0) {
    yield* requireApproved(context, ramp);
    yield* passFieldsOn(context, ramp, fieldsToUpdate, order);
  }
  const sentDetails = context.observed.records[ramp.role] === undefined;
  if (!sentDetails) yield* waitOn(context, ramp, order, status);
}

/** When a ramp finished, and what it says that it took and charged. */
export function settlementOf(
  ramp: TransferRamp,
  order: OpenOrder,
  { changedAt, amountIn, amountInAsset, fee, feeAsset }: AnchorRecord,
  now: number,
): NonNullable<TransferRamp["settled"]> {
  const inputAsset = ramp.role === "deposit" ? ramp.money : ramp.asset;
  const stated = (amountInAsset ?? inputAsset) === inputAsset ? amountIn : undefined;
  // The anchor's time is preferred, since our own clock would add however long nobody polled.
  const isCredible = changedAt !== undefined && changedAt >= (ramp.startedAt ?? now) && changedAt <= now;
  return {
    at: isCredible ? changedAt : now,
    input: stated?.isPositive() ? stated.toString() : order.agreed,
    fee: fee && amountJson(feeAsset ?? ramp.asset, fee),
  };
}
