import { writeFile } from "node:fs/promises";
import { userInfo } from "node:os";
import { readCatalogAt } from "../../lib/catalog/file/read.ts";
import { writeCatalog, type ExportFormat } from "../../lib/catalog/file/write.ts";
import type { Environment } from "../../lib/config.ts";
import { runAppSchedule } from "../../lib/http/scheduled-work.ts";
import { importCatalog } from "../../lib/ops/actions.ts";
import { HOUR_MS } from "../../lib/runtime.ts";
import { print, printable, printJson, withInstance } from "./terminal.ts";

const BAR_WIDTH = 30;

export async function importFile(
  environment: Environment,
  path: string,
  options: { dryRun?: boolean; json?: boolean },
): Promise<void> {
  const file = await readCatalogAt(path);
  await withInstance(environment, async ({ app }) => {
    const result = await importCatalog(
      app,
      file,
      `${userInfo().username}, on the command line`,
      options.dryRun ?? false,
    );
    if (options.json) return printJson(result);
    const { added, updated, unchanged, ignoredColumns } = result;
    if (ignoredColumns.length > 0) await print(printable(`Ignored columns: ${ignoredColumns.join(", ")}`));
    return print(
      `${options.dryRun ? "Dry run, nothing saved: " : ""}${added} added, ${updated} updated, ${unchanged} unchanged.`,
    );
  });
}

export function exportFile(
  environment: Environment,
  path: string | undefined,
  options: { format?: ExportFormat },
): Promise<void> {
  const format = options.format ?? (path?.toLowerCase().endsWith(".json") ? "json" : "csv");
  return withInstance(environment, async ({ app }) => {
    const text = writeCatalog((await app.memory.reload()).entries, format);
    await (path ? writeFile(path, text) : print(text));
  });
}

function drawProgress(done: number, total: number): void {
  const filled = Math.round((BAR_WIDTH * Math.min(done, total)) / total);
  process.stderr.write(`\r[${"#".repeat(filled).padEnd(BAR_WIDTH, "-")}] ${done}/${total}`);
}

export function refresh(environment: Environment, options: { all?: boolean; json?: boolean }): Promise<void> {
  return withInstance(environment, async (instance) => {
    const onProgress = process.stderr.isTTY ? drawProgress : undefined;
    const counts = await runAppSchedule(instance.app, { budgetMs: HOUR_MS, everything: options.all, onProgress });
    await instance.settle();
    const { refreshed, failed, remaining } = counts;
    if (onProgress && refreshed + failed > 0) process.stderr.write("\n");
    const hint =
      refreshed + failed + remaining === 0 && !options.all ? " Nothing was due; --all probes every domain." : "";
    await (options.json
      ? printJson(counts)
      : print(`${refreshed} refreshed, ${failed} failed, ${remaining} remaining.${hint}`));
  });
}
