import * as z from "zod";
import { domainStateSchema } from "../catalog/domain-state.ts";
import type { App } from "../http/app.ts";
import type { Standing } from "./protocol.ts";
import { secretsSchema, sidesOf, storedStateSchema, type Role, type TransferState } from "./state.ts";
import { summaryOf } from "./summary.ts";
import { vaultOf } from "./vault.ts";

const rowSchema = z.object({
  version: z.number(),
  tokenHash: z.string(),
  requestHash: z.string(),
  state: storedStateSchema,
  secrets: z.string(),
  listedEntries: z.array(z.string()),
  domains: z.array(domainStateSchema),
});

export interface StoredTransfer {
  readonly transfer: TransferState;
  readonly version: number;
  readonly tokenHash: string;
  readonly requestHash: string;
  /** Read with the transfer, so that a hold counts at once on every instance. */
  readonly standings: Partial<Record<Role, Standing>>;
}

function fromRow(
  { config }: App,
  { state, secrets, listedEntries, domains, ...keys }: z.infer<typeof rowSchema>,
): StoredTransfer {
  const transfer = { ...state, secrets: secretsSchema.safeParse(vaultOf(config).open(state.id, secrets)).data ?? {} };
  const standings: StoredTransfer["standings"] = {};
  for (const { role, anchor } of sidesOf(transfer)) {
    const known = domains.find(({ domain }) => domain === anchor.domain);
    const held = Boolean(known?.pending);
    const { signingKey, endpoints } = (!held && known?.capabilities?.toml) || {};
    standings[role] = {
      held,
      listed: listedEntries.includes(anchor.id),
      approved: signingKey && endpoints ? { signingKey, endpoints } : undefined,
    };
  }
  return { transfer, standings, ...keys };
}

function toRow({ config }: App, transfer: TransferState): object {
  const { secrets, ...state } = transfer;
  return { ...summaryOf(transfer), state, secrets: vaultOf(config).seal(transfer.id, secrets) };
}

export async function findTransfers(
  app: App,
  by: { id: string } | { keyHash: string } | { anchorTransactionId: string },
): Promise<StoredTransfer[]> {
  return (await app.db.call("find_transfers", by, z.array(rowSchema))).map((row) => fromRow(app, row));
}

/** Does nothing where the key is taken, or while transfers are paused. */
export async function insertTransfer(
  app: App,
  transfer: TransferState,
  hashes: Record<"keyHash" | "tokenHash" | "requestHash", string>,
): Promise<void> {
  const { deposit, withdrawal } = transfer;
  await app.db.call(
    "insert_transfer",
    { ...toRow(app, transfer), ...hashes, onRamp: deposit?.anchor, offRamp: withdrawal?.anchor },
    z.null(),
  );
}

/** False where another request has saved since `version` was read. */
export function saveTransfer(app: App, transfer: TransferState, version: number): Promise<boolean> {
  return app.db.call("save_transfer", { ...toRow(app, transfer), version }, z.boolean());
}

export function arePaused({ db }: App): Promise<boolean> {
  return db.call("transfers_paused", {}, z.boolean());
}

/** False for an event that is already there. */
export function recordCallback(
  { db }: App,
  event: Record<"transferId" | "domain" | "anchorTransactionId" | "status" | "digest", string>,
): Promise<boolean> {
  return db.call("record_callback", event, z.boolean());
}
