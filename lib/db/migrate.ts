import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import * as z from "zod";
import { PACKAGE_ROOT } from "../package-root.ts";
import { sha256 } from "../secrets.ts";

/** One connection. `script` may hold several statements. */
export interface SqlSession {
  script(sql: string): Promise<unknown>;
  query(sql: string, parameters?: string[]): Promise<{ rows: unknown[] }>;
}

const appliedSchema = z.array(z.object({ name: z.string(), checksum: z.string() }));

function checksumOf(sql: string): string {
  // Git on Windows may check a file out with other line ends.
  return sha256(sql.replaceAll("\r\n", "\n"));
}

const FOLDER = join(PACKAGE_ROOT, "sql");

export async function migrationNames(folder = FOLDER): Promise<string[]> {
  return (await readdir(folder)).filter((name) => name.endsWith(".sql")).sort();
}

/** Applies the files that the database has not seen, all or none, and gives their names. */
export async function migrate(session: SqlSession, folder = FOLDER): Promise<string[]> {
  const names = await migrationNames(folder);
  const added: string[] = [];
  await session.script("begin");
  try {
    await session.script(`
      select pg_advisory_xact_lock(hashtext('remitroute migrations'));
      create table if not exists remitroute_migrations (
        name text primary key, checksum text not null, applied_at timestamptz not null default now())`);
    const applied = appliedSchema.parse((await session.query("select name, checksum from remitroute_migrations")).rows);
    const newer = applied.find(({ name }) => !names.includes(name));
    if (newer) throw new Error(`The database has the migration ${newer.name}, from a newer remitroute. Upgrade first.`);

    for (const name of names) {
      const sql = await readFile(join(folder, name), "utf8");
      const earlier = applied.find((migration) => migration.name === name);
      if (earlier && earlier.checksum !== checksumOf(sql)) throw new Error(`${name} was changed after it was applied.`);
      if (earlier) continue;
      await session.script(sql);
      await session.query("insert into remitroute_migrations (name, checksum) values ($1, $2)", [
        name,
        checksumOf(sql),
      ]);
      added.push(name);
    }
    await session.script("notify pgrst, 'reload schema'; commit");
    return added;
  } catch (error) {
    await session.script("rollback");
    throw error;
  }
}
