// What an operator can change. Each action is audited, and this instance sees it at once.
import { afterApproval, heldChanges, type DomainState } from "../catalog/domain-state.ts";
import type { CatalogFile } from "../catalog/file/read.ts";
import { changeIdOf } from "../catalog/identity.ts";
import type { ImportResult } from "../contract/operations.ts";
import { ServiceError } from "../errors.ts";
import type { App } from "../http/app.ts";
import { approveDomain, changeEntries, importEntries, writeAudit, type Target } from "./store.ts";

export async function importCatalog(
  { db, memory }: App,
  file: CatalogFile,
  actor: string,
  dryRun: boolean,
): Promise<ImportResult> {
  const counts = await importEntries(db, file.entries, actor, dryRun);
  if (!dryRun) await memory.reload();
  return { ...counts, dryRun, ignoredColumns: [...file.ignoredColumns] };
}

function notInCatalog({ id, domain }: Target): ServiceError {
  return new ServiceError("not_found", `The catalog has no ${id ? `entry ${id}` : `entry for ${domain}`}.`, {
    field: id ? "id" : "domain",
  });
}

/** Gives the ids of the entries. */
export async function changeTarget(
  { db, memory }: App,
  action: "disable" | "enable" | "remove",
  target: Target,
  actor: string,
): Promise<string[]> {
  const ids = await changeEntries(db, action, target, actor);
  if (ids.length === 0) throw notInCatalog(target);
  await memory.reload();
  return ids;
}

async function storedStateOf({ memory }: App, target: Target): Promise<DomainState> {
  const snapshot = await memory.reload();
  const entry = snapshot.entries.find(({ id, domain }) => id === target.id || domain === target.domain);
  if (!entry) throw notInCatalog(target);
  return snapshot.stateOf(entry.domain);
}

/** Probes now, whatever the back-off says. Gives the domain. */
export async function refreshTarget(app: App, target: Target, actor: string): Promise<string> {
  const state = await storedStateOf(app, target);
  await app.refresher.record(state, await app.refresher.inspect(state.domain));
  await writeAudit(app.db, { actor, action: "refresh", target: state.domain });
  return state.domain;
}

/** Accepts the stored change, without a new probe. With `changeId`, only if that is still the one. Gives the domain. */
export async function approveTarget(
  app: App,
  target: Target,
  changeId: string | undefined,
  actor: string,
): Promise<string> {
  const state = await storedStateOf(app, target);
  const { domain, pending } = state;
  if (!pending) throw new ServiceError("conflict", `${domain} has no change that waits for approval.`);
  const changes = heldChanges(state).map(({ message }) => message);
  const write = {
    state: afterApproval(state),
    at: app.runtime.now(),
    alert: false,
    changes: [{ kind: "approved", message: `Approved: ${changes.join(" ")}` }],
  };
  const isTheOne = (changeId ?? changeIdOf(pending)) === changeIdOf(pending);
  if (
    !isTheOne ||
    !(await approveDomain(app.db, write, { actor, action: "approve", target: domain, detail: { changes } }))
  ) {
    throw new ServiceError(
      "conflict",
      `${domain} has been probed again since you looked. Read its diagnostics, then approve.`,
    );
  }
  await app.memory.reload();
  return domain;
}
