import type * as z from "zod";
import type { FileEntry } from "../catalog/entry.ts";
import type { CatalogFile } from "../catalog/file/read.ts";
import type { CatalogMemory } from "../catalog/memory.ts";
import { importCountsSchema, type ImportResult } from "../contract/operations.ts";
import type { Database } from "../db/database.ts";

export function importEntries(
  db: Database,
  entries: readonly FileEntry[],
  actor: string,
  dryRun: boolean,
): Promise<z.infer<typeof importCountsSchema>> {
  return db.call("import_catalog", { entries, actor, dryRun }, importCountsSchema);
}

export async function importCatalog(
  { db, memory }: { readonly db: Database; readonly memory: Pick<CatalogMemory, "reload"> },
  file: CatalogFile,
  actor: string,
  dryRun: boolean,
): Promise<ImportResult> {
  const counts = await importEntries(db, file.entries, actor, dryRun);
  if (!dryRun) await memory.reload();
  return { ...counts, dryRun, ignoredColumns: [...file.ignoredColumns], changes: [], changesLeftOut: 0, addedIds: [] };
}
