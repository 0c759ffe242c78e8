// Only the local entry point may import this file: Vercel's builder bundles PGlite even behind a dynamic import.
import { existsSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { setImmediate as nextTurn } from "node:timers/promises";
import { PGlite } from "@electric-sql/pglite";
import { selectOf, type Driver } from "./database.ts";
import { migrate } from "./migrate.ts";

export interface EmbeddedDriver extends Driver {
  readonly migrated: readonly string[];
}

export async function driverFor(pglite: PGlite): Promise<EmbeddedDriver> {
  const migrated = await migrate({
    script: (sql) => pglite.exec(sql),
    query: (sql, parameters) => pglite.query(sql, parameters),
  });
  let queue: Promise<unknown> = Promise.resolve();
  function inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    // PGlite computes on this thread. A turn of the event loop between calls lets requests and timers through.
    const result = queue.then(() => nextTurn()).then(work);
    queue = result.catch(() => {});
    return result;
  }
  return {
    migrated,
    call: (name, json) =>
      inTurn(async () => (await pglite.query<{ result: unknown }>(selectOf(name), [json])).rows[0]?.result),
    close: () => inTurn(() => pglite.close()),
  };
}

/** The caller must hold the folder's lock: two processes on one folder lose writes silently. */
export async function openEmbedded(folder: string): Promise<EmbeddedDriver> {
  if (!existsSync(folder)) {
    // The database is made in another folder and then moved, so that a kill during the first start leaves none half-
    // made.
    const draft = `${folder}.new`;
    await rm(draft, { recursive: true, force: true });
    await (await PGlite.create(draft)).close();
    await rename(draft, folder);
  }
  return driverFor(await PGlite.create(folder));
}
