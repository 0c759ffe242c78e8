import pg from "pg";
import { CALL_TIMEOUT_MS, selectOf, StatementTimeout, type Driver } from "./database.ts";
import { negotiator, transportsFor } from "./tls.ts";

const CONNECT_TIMEOUT_MS = 5000;
const IDLE_TIMEOUT_MS = 5000;

/** This goes to standard error, since a command's standard output may be a file of JSON or CSV. */
function warn(message: string): void {
  console.error(JSON.stringify({ level: "warn", event: "database_not_encrypted", message }));
}

/** The next call reports a dropped connection. Without a listener it would end the process. */
function ignore(): void {}

export function openPostgres(connectionString: string, attachPool?: (pool: pg.Pool) => void): Driver {
  // A pool connects only when it is used, so the one for a transport that is never needed costs nothing.
  const ways = transportsFor(connectionString).map((transport) => {
    const pool = new pg.Pool({
      ...transport.config,
      max: 8,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: CALL_TIMEOUT_MS,
      allowExitOnIdle: true,
      // An attached pool keeps its instance awake until the idle connections have closed.
      ...(attachPool && { idleTimeoutMillis: IDLE_TIMEOUT_MS }),
    });
    pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));
    attachPool?.(pool);
    return { ...transport, pool };
  });
  const connect = negotiator(ways, ({ pool }) => pool.connect(), warn);
  return {
    async call(name, json) {
      const statement = selectOf(name);
      const client = await connect();
      try {
        const { rows } = await client.query<{ result: unknown }>(statement, [json]);
        client.release();
        return rows[0]?.result;
      } catch (error) {
        // The connection may still be busy with the statement, so it is closed rather than reused.
        client.release(true);
        throw error instanceof Error && error.message === "Query read timeout" ? new StatementTimeout(name) : error;
      }
    },
    async close() {
      await Promise.all(ways.map(({ pool }) => pool.end()));
    },
  };
}

/** Opens a connection of its own, because a migration is a transaction of several statements. */
export async function connectToPostgres(connectionString: string): Promise<pg.Client> {
  async function connect({ config }: { config: pg.ClientConfig }): Promise<pg.Client> {
    const client = new pg.Client({ ...config, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
    await client.connect();
    return client;
  }
  return negotiator(transportsFor(connectionString), connect, warn)();
}
