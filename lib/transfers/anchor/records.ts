// Reading an anchor's record of an order.
import { HOUR_MS } from "../../runtime.ts";
import type { AnchorRecord } from "../../stellar/anchor-record.ts";
import { perform, type Context, type Flow } from "../flow.ts";
import { amountJson } from "../payout.ts";
import { openOrderSchema, type OpenOrder, type TransferRamp } from "../state.ts";
import { recordProgress } from "../steps.ts";
import { callAnchor, hasLogin } from "./login.ts";

const MAX_FORMER_ORDERS = 4;
/** An order in one of these has been neither finished on the anchor's page nor paid. */
const UNSTARTED = new Set(["incomplete", "expired"]);

/** Keeps an order that is being replaced, since the user may yet finish or pay it. */
export function setAside(ramp: TransferRamp, order: OpenOrder): void {
  const others = (ramp.formerOrders ?? []).filter(({ id }) => id !== order.id);
  ramp.formerOrders = [...others, openOrderSchema.parse(order)].slice(-MAX_FORMER_ORDERS);
}

/** Makes a former order the current one again, in place. */
export function takeUpAgain(ramp: TransferRamp, order: OpenOrder | undefined, former: OpenOrder): void {
  ramp.formerOrders = ramp.formerOrders?.filter(({ id }) => id !== former.id);
  ramp.orderId = former.id;
  if (!order) return;
  setAside(ramp, order);
  const blank = Object.fromEntries(Object.keys(openOrderSchema.shape).map((field) => [field, undefined]));
  Object.assign(order, blank, former);
}

/** Asks for a record without ever stopping the run. Undefined where there is no valid token, or no answer. */
export function* peekAt(context: Context, ramp: TransferRamp, id: string): Flow<AnchorRecord | undefined> {
  if (!(yield* hasLogin(context, ramp))) return undefined;
  const outcome = yield* perform(context, { type: "read_record", ramp, id });
  if (outcome.ok) return outcome.value;
  if (outcome.failure.kind === "refused") context.observed.disowned = id;
  return undefined;
}

/** After a link was renewed, the user may still finish on the old page. That order is then the one to follow. */
function* recordOfLiveOrder(
  context: Context,
  ramp: TransferRamp,
  order: OpenOrder,
  record: AnchorRecord,
): Flow<AnchorRecord> {
  for (const former of UNSTARTED.has(record.status) ? (ramp.formerOrders ?? []) : []) {
    const earlier = former.status === "incomplete" ? yield* peekAt(context, ramp, former.id) : undefined;
    if (!earlier) continue;
    former.status = earlier.status;
    if (UNSTARTED.has(earlier.status)) continue;
    takeUpAgain(ramp, order, former);
    recordProgress(context, "order_resumed", `The ${ramp.role} goes on as ${former.id}, from the earlier page.`);
    return earlier;
  }
  return record;
}

function* takeRecord(context: Context, ramp: TransferRamp, order: OpenOrder, given: AnchorRecord): Flow<AnchorRecord> {
  const { transfer, observed } = context;
  const record = yield* recordOfLiveOrder(context, ramp, order, given);
  observed.records[ramp.role] = record;
  if (context.now - (ramp.heardAt ?? 0) > HOUR_MS) ramp.heardAt = context.now;
  if (order.status !== record.status) {
    order.status = record.status;
    transfer.progressedAt = context.now;
    delete transfer.attention;
  }
  return record;
}

/** The anchor's record of `order`, as read in this run. */
export function* readRecord(context: Context, ramp: TransferRamp, order: OpenOrder): Flow<AnchorRecord> {
  const known = context.observed.records[ramp.role];
  if (known) return known;
  const record = yield* callAnchor(context, { type: "read_record", ramp, id: order.id });
  return yield* takeRecord(context, ramp, order, record);
}

/** The same for a transfer that must be able to end while its anchor cannot be asked. */
export function* tryReadingRecord(
  context: Context,
  ramp: TransferRamp,
  order: OpenOrder,
): Flow<AnchorRecord | undefined> {
  const known = context.observed.records[ramp.role];
  const record = known ?? (yield* peekAt(context, ramp, order.id));
  return known ?? (record && (yield* takeRecord(context, ramp, order, record)));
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
