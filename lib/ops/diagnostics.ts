import { heldChanges, sepSupportOf, statusOf, type DomainState } from "../catalog/domain-state.ts";
import type { Entry } from "../catalog/entry.ts";
import { changeIdOf } from "../catalog/identity.ts";
import type { CatalogMemory } from "../catalog/memory.ts";
import { listingOf, type RampRules } from "../catalog/ramp.ts";
import { catalogAnchorOf } from "../catalog/views.ts";
import type { AnchorReport, Diagnostics, History } from "../contract/operations.ts";
import type { Database } from "../db/database.ts";
import { createRateTable } from "../fx/table.ts";
import { isoTime, type Runtime } from "../runtime.ts";
import { findingsOf } from "./findings.ts";
import { readHistory, readTransferReport } from "./store.ts";

const NO_PROBES = { probes: 0, uptimePercent: null, p50Ms: null, p95Ms: null };
const NO_HISTORY: History = { windows: { "1d": NO_PROBES, "7d": NO_PROBES, "30d": NO_PROBES }, days: [], changes: [] };

export function reportOf(
  state: DomainState,
  entries: readonly Entry[],
  rules: RampRules,
  history = NO_HISTORY,
): AnchorReport {
  const { domain, checkedAt, pending } = state;
  // Whether an entry is operational depends on neither rates nor times.
  const known = {
    network: rules.network,
    allowedAssets: rules.allowedAssets,
    fallbackFxMarginPercent: rules.fallbackFxMarginPercent,
    rates: createRateTable([]),
    measuredMinutes: new Map(),
  };
  return {
    domain,
    status: statusOf(state),
    lastCheckedAt: checkedAt === null ? null : isoTime(checkedAt),
    hold: pending && { changeId: changeIdOf(pending), changes: heldChanges(state).map(({ message }) => message) },
    sep: sepSupportOf(state),
    entries: entries.map((entry) => catalogAnchorOf(listingOf(entry, state, known))),
    findings: findingsOf(state, entries, rules),
    history,
    settled: [],
  };
}

interface DiagnosticsDeps {
  readonly db: Database;
  readonly memory: Pick<CatalogMemory, "reload">;
  readonly config: RampRules;
  readonly runtime: Pick<Runtime, "now">;
}

/** What the stored probes say of every domain, or of one. Calls no anchor. */
export async function diagnose(
  { db, memory, config, runtime }: DiagnosticsDeps,
  onlyDomain?: string,
): Promise<Diagnostics> {
  const [snapshot, { paused, byDomain }, { stuck, settled }] = await Promise.all([
    memory.reload(),
    readHistory(db, runtime.now(), onlyDomain),
    readTransferReport(db, runtime.now(), onlyDomain),
  ]);
  const entriesByDomain = new Map<string, Entry[]>();
  for (const entry of snapshot.entries.filter(({ domain }) => (onlyDomain ?? domain) === domain)) {
    if (!entriesByDomain.get(entry.domain)?.push(entry)) entriesByDomain.set(entry.domain, [entry]);
  }
  const anchors = [...entriesByDomain]
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([domain, entries]) => ({
      ...reportOf(snapshot.stateOf(domain), entries, config, byDomain.get(domain)),
      settled: settled.filter(({ entryId }) => entries.some(({ id }) => id === entryId)),
    }));
  const count = (status: AnchorReport["status"]): number => anchors.filter((anchor) => anchor.status === status).length;
  const summary = {
    network: config.network.name,
    domains: anchors.length,
    entries: anchors.reduce((sum, { entries }) => sum + entries.length, 0),
    operational: count("operational"),
    degraded: count("degraded"),
    offline: count("offline"),
    unknown: count("unknown"),
    held: anchors.filter(({ hold }) => hold).length,
    paused,
  };
  return { summary, anchors, stuckTransfers: stuck };
}
