import pg from "pg";
import { CALL_TIMEOUT_MS, selectOf, type Driver } from "./database.ts";

const CONNECT_TIMEOUT_MS = 5000;

export function openPostgres(connectionString: string): Driver {
  const pool = new pg.Pool({
    connectionString,
    max: 8,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: CALL_TIMEOUT_MS,
    allowExitOnIdle: true,
  });
  // An idle connection that the server drops must not end the process; the next call reports the outage.
  pool.on("error", () => {});
  return {
    call: async (name, json) => (await pool.query<{ result: unknown }>(selectOf(name), [json])).rows[0]?.result,
    close: () => pool.end(),
  };
}

/** Opens a connection of its own, because a migration is a transaction of several statements. */
export async function connectToPostgres(connectionString: string): Promise<pg.Client> {
  const client = new pg.Client({ connectionString, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
  await client.connect();
  return client;
}
