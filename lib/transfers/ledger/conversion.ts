// Converting the held asset into the final one on Stellar's own market.
import { labelOf, STELLAR_PLACES } from "../../money/asset.ts";
import { Exact } from "../../money/exact.ts";
import type { Path } from "../../stellar/horizon.ts";
import { finish } from "../ending.ts";
import { callService } from "../failures.ts";
import type { Context, Flow } from "../flow.ts";
import type { Held } from "../state.ts";

/** What a conversion is sized at, so that the market may move by 0.5% before it fails. */
export const AFTER_SLACK = Exact.of("0.995");

export function lessSlack(amount: Exact): Exact {
  return amount.times(AFTER_SLACK).floor(STELLAR_PLACES);
}

/** The best path for all that the transfer holds. The transfer ends where there is none. */
export function* pathForAll(context: Context, held: Held): Flow<Path> {
  const { heldAsset, finalAsset } = context.transfer;
  const path = yield* callService(context, { type: "find_path", side: "sell", amount: Exact.of(held.amount) });
  const why = `The Stellar market can no longer convert ${labelOf(heldAsset)} to ${labelOf(finalAsset)}.`;
  return path ?? (yield* finish(context, "failed", why, { blamesOffRamp: true }));
}
