// Turns the machine: store the next state, perform its effect, feed the outcome back.
import { isDeepStrictEqual } from "node:util";
import type { Transfer } from "../contract/transfer.ts";
import { ServiceError } from "../errors.ts";
import type { App } from "../http/app.ts";
import { sameSecret, sha256 } from "../secrets.ts";
import { performEffect } from "./effects.ts";
import { startingFrom, transition, type Position } from "./machine.ts";
import type { Event, Request } from "./protocol.ts";
import type { TransferState } from "./state.ts";
import { findTransfers, saveTransfer, type StoredTransfer } from "./store.ts";
import { viewOf } from "./view.ts";

/** Leaves a function's 60 s room for the effect that is under way. */
const REQUEST_BUDGET_MS = 30_000;
const MAX_EFFECTS = 40;
const MAX_RACES_LOST = 5;

/** As the database would hold it: without its absent fields, and in any order. */
function isUnchanged(before: TransferState, after: TransferState): boolean {
  const stored = (state: TransferState): unknown => JSON.parse(JSON.stringify(state));
  return isDeepStrictEqual(stored(before), stored(after));
}

/** Nothing where another request saved first. What this one had decided is then neither shown nor acted on. */
async function turn(
  app: App,
  stored: StoredTransfer,
  request: Request,
  deadline: number,
): Promise<Position | undefined> {
  let { version } = stored;
  let position = startingFrom(stored.transfer);
  let event: Event = { type: "requested", request, standings: stored.standings };
  for (let effects = 0; ; effects++) {
    const next = transition(position, event, app.runtime.now());
    const { transfer, effect, complaint } = next;
    const stops = effect !== undefined && (effects === MAX_EFFECTS || performance.now() > deadline);
    if (stops) delete transfer.busyUntil;
    if (!isUnchanged(position.transfer, transfer) && !(await saveTransfer(app, transfer, version++))) return undefined;
    if (complaint)
      throw new ServiceError(complaint.code, complaint.message, complaint.field ? { field: complaint.field } : {});
    if (!effect || stops) return next;
    [position, event] = [next, await performEffect(app, transfer, effect)];
  }
}

/** Takes a transfer as far as it can go in this request. Any instance may, at any time. */
export async function advance(app: App, first: StoredTransfer, request: Request): Promise<Transfer> {
  const deadline = performance.now() + REQUEST_BUDGET_MS;
  let stored = first;
  for (let racesLost = 0; racesLost <= MAX_RACES_LOST; racesLost++) {
    const position = await turn(app, stored, request, deadline);
    if (position) return viewOf(position, app.runtime.now());
    [stored = first] = await findTransfers(app, { id: first.transfer.id });
  }
  if (request.type === "cancel")
    throw new ServiceError("cannot_cancel", "Other requests keep changing this transfer. Try again.");
  return viewOf(startingFrom(stored.transfer), app.runtime.now());
}

/** The transfer that `accessToken` opens. An unknown id and a wrong token look the same. */
export async function openTransfer(app: App, id: string, accessToken: string | undefined): Promise<StoredTransfer> {
  const [stored] = accessToken ? await findTransfers(app, { id }) : [];
  if (stored && accessToken && sameSecret(sha256(accessToken), stored.tokenHash)) return stored;
  throw new ServiceError("unauthorized", "This transfer's access token is required, as a bearer token.");
}
