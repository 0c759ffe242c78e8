import { randomUUID } from "node:crypto";
import { Keypair } from "@stellar/stellar-sdk";
import { createClient, type StepOf } from "../lib/client/index.ts";
import { urlOf } from "../lib/net/outbound.ts";
import { sandboxUser } from "../sandbox/user.ts";
import { query } from "../tests/support/postgres.ts";
import { interleaved, launchSandbox, timed, type Bench, type Row, type Server } from "./harness.ts";

const STORED = 100_000;
const ACCOUNTS = 20_000;
const WALLETS = 4;
const EACH = 4;
const REQUEST = { origin: "US", destination: "MX", amount: 100 };

/** Whole transfers between two anchors, each from a new account. */
async function send({ url }: Server, count: number): Promise<void> {
  const client = createClient({ baseUrl: url });
  for (let sent = 0; sent < count; sent++) {
    const key = Keypair.random();
    const fundAccount = async ({ asset, amount }: StepOf<"fund_account">): Promise<void> => {
      const friendbot = urlOf(url, "/sandbox/friendbot", { addr: key.publicKey(), asset, amount });
      await (await fetch(friendbot, { method: "POST" })).text();
    };
    const order = { request: REQUEST, routeId: "route-heron-us-in+axolotl-mx-out", minReceivedAmount: 1 };
    const { status } = await client.runTransfer(
      { ...order, account: key.publicKey(), idempotencyKey: randomUUID() },
      { ...sandboxUser(key, url), fundAccount, pollMs: 5, signal: AbortSignal.timeout(30_000) },
    );
    if (status !== "completed") throw new Error(`A transfer ended as ${status}.`);
  }
}

async function perSecond(server: Server, each: number): Promise<number> {
  const milliseconds = await timed(() => Promise.all(Array.from({ length: WALLETS }, () => send(server, each))));
  return (WALLETS * each * 1000) / milliseconds;
}

/** Copies the database's one transfer and its rows. The copies keep its state, and differ in their keys and times. */
async function fill(url: string): Promise<void> {
  const id = "'tr_' || md5(n::text)";
  const account = `'G' || upper(md5((n % ${ACCOUNTS})::text))`;
  const at = `now() - interval '30 days' * (1 - n / ${STORED + 1}.0)`;
  const hashOf = (text: string): string => `encode(sha256(convert_to(${text}, 'UTF8')), 'hex')`;
  const changes: Record<string, Record<string, string>> = {
    transfers: {
      id,
      account,
      key_hash: hashOf(id),
      created_at: at,
      progressed_at: at,
      anchor_transaction_ids: "array[md5('in' || n), md5('out' || n)]",
      ledger_hashes: `array[${hashOf("'in' || n")}, ${hashOf("'out' || n")}]`,
    },
    ramp_measures: { transfer_id: id, at, account_hash: hashOf(account), minutes: "1 + n % 40" },
    ledger_shares: { transfer_id: id, entry: "entry || n" },
    audit_log: { at, target: "'transfer ' || n + 1" },
  };
  const copy = async ([table, changed]: [string, Record<string, string>]): Promise<unknown> => {
    const { rows } = await query(
      url,
      `select column_name from information_schema.columns where table_name = '${table}' and is_identity = 'NO'`,
    );
    const columns = rows.map(({ column_name }: { column_name: string }) => column_name);
    // As a replica it runs no triggers, whose results the copied rows already hold.
    return query(
      url,
      `set session_replication_role = replica; set gin_pending_list_limit = '64MB'; set work_mem = '128MB';
       with original as materialized (select * from ${table} ${table === "audit_log" ? "where target = 'transfer 1'" : ""})
       insert into ${table} (${columns.join()}) select ${columns.map((name) => changed[name] ?? name).join()}
       from generate_series(1, ${STORED}) n, original order by n`,
    );
  };
  await Promise.all(Object.entries(changes).map(copy));
  await query(url, "vacuum analyze");
  await query(url, "select remitroute_touch()");
}

export async function transfers(bench: Bench): Promise<Row[]> {
  const [emptyUrl, fullUrl] = [await bench.newDatabase(), await bench.newDatabase()];
  const [empty, full] = await Promise.all([
    launchSandbox(bench, { DATABASE_URL: emptyUrl }),
    launchSandbox(bench, { DATABASE_URL: fullUrl }),
  ]);
  await Promise.all([send(empty, 1), send(full, 1)]);
  await fill(fullUrl);
  await Promise.all([perSecond(empty, 2), perSecond(full, 2)]);

  const got = await interleaved<"empty" | "full">(
    async () => ({ empty: await perSecond(empty, EACH) }),
    async () => ({ full: await perSecond(full, EACH) }),
  );
  await Promise.all([empty.stop(), full.stop()]);
  return [
    {
      work: "Transfers completed, with 100,000 stored",
      figure: `${got.full.toFixed(1)}/s, ${(got.empty / got.full).toFixed(2)} times the cost`,
      baseline: `${got.empty.toFixed(1)}/s from an empty table`,
      target: "1.2 times",
      met: got.empty / got.full <= 1.2,
    },
  ];
}
