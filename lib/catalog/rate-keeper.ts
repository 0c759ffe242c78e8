import type { Database } from "../db/database.ts";
import { fetchRates } from "../fx/feed.ts";
import type { Outbound } from "../net/outbound.ts";
import { SECOND_MS, type Runtime } from "../runtime.ts";
import { sha256 } from "../secrets.ts";
import type { CatalogMemory } from "./memory.ts";
import type { FeedSource, Snapshot } from "./snapshot.ts";
import { saveFeed } from "./store.ts";

const RETRY_AFTER_MS = 3 * SECOND_MS;

/** Keeps the FX table fresh. A feed that fails leaves its last table in place. */
export interface RateKeeper {
  /** True once this instance has asked the feeds, whether or not they answered. */
  readonly tried: boolean;
  /** What was wrong at the last try. */
  readonly problems: readonly string[];
  /** Never rejects. */
  refresh(): Promise<void>;
  /**
   * Starts a background refresh where one is due. It returns the refresh only where there is no table to use meanwhile.
   */
  keepFresh(snapshot: Snapshot): Promise<void> | undefined;
}

export function feedSourcesOf(urls: readonly string[]): FeedSource[] {
  return urls.map((url) => ({ url, key: sha256(url), source: new URL(url).host }));
}

export function createRateKeeper(deps: {
  readonly db: Database;
  readonly outbound: Outbound;
  readonly runtime: Runtime;
  readonly memory: CatalogMemory;
  readonly sources: readonly FeedSource[];
  readonly ttlMs: number;
}): RateKeeper {
  const { db, outbound, runtime, memory, sources, ttlMs } = deps;
  let triedAt: number | undefined;
  let problems: string[] = [];
  let refreshing: Promise<void> | undefined;

  async function refreshFeed({ url, key, source }: FeedSource): Promise<string[]> {
    const fetched = await fetchRates(outbound, url);
    if (!fetched.ok) return [`${source} ${fetched.problem}`];
    const feed = { key, rates: fetched.value, fetchedAt: runtime.now() };
    memory.putFeed(feed);
    // A failed save is ignored: the rates are in memory, and the snapshot's own reads report a database that is down.
    if (!memory.degraded) await saveFeed(db, feed).catch(() => {});
    return [];
  }

  async function refreshAll(): Promise<void> {
    const found = (await Promise.all(sources.map(refreshFeed))).flat();
    if (found.length > problems.length) runtime.log({ level: "warn", event: "fx_feed_failed", problems: found });
    [problems, triedAt] = [found, runtime.now()];
  }

  const refresh = (): Promise<void> => (refreshing ??= refreshAll().finally(() => (refreshing = undefined)));

  return {
    get tried() {
      return triedAt !== undefined;
    },
    get problems() {
      return problems;
    },
    refresh,
    keepFresh(snapshot) {
      const now = runtime.now();
      const stale =
        problems.length > 0 || sources.some(({ key }) => (snapshot.feedOf(key)?.fetchedAt ?? -Infinity) + ttlMs < now);
      if (stale && !refreshing && (triedAt ?? -Infinity) + RETRY_AFTER_MS < now) runtime.background(refresh());
      // Once the feed has failed, requests no longer wait for it.
      return triedAt === undefined && snapshot.rates.isEmpty ? refreshing : undefined;
    },
  };
}
