import { sendAlerts } from "../catalog/alerts.ts";
import { refreshDueDomains, type RefreshOptions } from "../catalog/refresh-run.ts";
import type { RefreshCounts } from "../contract/operations.ts";
import type { App } from "../http/app.ts";
import { waitAtMost } from "../runtime.ts";
import { followTransfers } from "../transfers/follow.ts";
import { pruneHistory } from "./store.ts";

export interface ScheduledOptions extends RefreshOptions {
  /** Probe every domain, however fresh. */
  readonly everything?: boolean;
  /** Leave an FX table that is within its TTL alone. */
  readonly keepFreshRates?: boolean;
}

/** What the cron, the local server's timer and `remitroute refresh` all do. */
export async function runScheduledWork(app: App, options: ScheduledOptions): Promise<RefreshCounts> {
  const { db, config, runtime, memory, refresher, rateKeeper } = app;
  const deadline = performance.now() + options.budgetMs;
  const timeLeft = (): number => deadline - performance.now();
  const snapshot = await memory.reload();
  await pruneHistory(db, runtime.now());

  // Half the TTL, or a schedule as long as the TTL would find nothing due on every second run.
  const due = { asOf: runtime.now(), maxAgeMs: options.everything ? 0 : Math.floor(config.capabilityTtlMs / 2) };
  const rates = options.keepFreshRates ? rateKeeper.keepFresh(snapshot) : rateKeeper.refresh();
  const [counts] = await Promise.all([
    refreshDueDomains(db, refresher, due, { ...options, budgetMs: timeLeft() }),
    waitAtMost(Promise.all([rates, sendAlerts(app), followTransfers(app, deadline)]), timeLeft()),
  ]);
  return counts;
}
