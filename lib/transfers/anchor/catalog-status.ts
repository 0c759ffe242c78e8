// What an operator's hold, `disable` or `remove` does to a transfer that is under way.
import { isDeepStrictEqual } from "node:util";
import type { Context, Flow } from "../flow.ts";
import { rampsOf, type TransferRamp } from "../state.ts";
import { stall } from "../steps.ts";

/** Stops anything that would give an anchor a login or details while a change to its keys or servers is unapproved. */
export function* requireApproved(context: Context, { role, anchor }: TransferRamp): Flow {
  if (!context.catalog[role]?.awaitsApproval) return;
  const message = `${anchor.name} changed its keys or servers. Nothing is sent to it until an operator has approved that.`;
  yield* stall(context, "anchor_held", message);
}

/** Stops anything that would send an anchor new money while it is held, disabled or removed. */
export function* requireInService(context: Context, ramp: TransferRamp | undefined): Flow {
  if (!ramp) return;
  if (context.catalog[ramp.role]?.listed) return yield* requireApproved(context, ramp);
  const message = `${ramp.anchor.name} has been taken out of service. Wait, or cancel and choose another route.`;
  yield* stall(context, "anchor_disabled", message);
}

/** Moves each ramp to the key and endpoints that are approved now. A challenge from the old ones is void. */
export function adoptApprovedServers({ transfer, catalog }: Context): void {
  for (const ramp of rampsOf(transfer)) {
    const approved = catalog[ramp.role]?.approved;
    if (!approved) continue;
    const endpoints = { ...ramp.endpoints, ...approved.endpoints };
    if (approved.signingKey === ramp.signingKey && isDeepStrictEqual(endpoints, ramp.endpoints)) continue;
    Object.assign(ramp, { signingKey: approved.signingKey, endpoints });
    delete ramp.challenge;
  }
}
