import { createHmac } from "node:crypto";
import * as z from "zod";
import type { Database } from "../db/database.ts";
import { clientOf, limitHeaders, tooManyRequests, type RateWindow } from "./rate-limit.ts";

interface StartLimitDeps {
  readonly db: Database;
  readonly perMinute: number;
  /** Addresses are few enough to try them all, so a hash without a secret would not hide one. */
  readonly hashKey: string;
  readonly now: number;
}

const windowSchema: z.ZodType<RateWindow> = z.object({ used: z.number(), endsAt: z.number() });

/** Counts the start of a transfer in the database, which all instances share. Throws `rate_limited` over the limit. */
export async function countTransferStart(
  { db, perMinute, hashKey, now }: StartLimitDeps,
  address: string,
  headers: Record<string, string>,
): Promise<void> {
  if (perMinute === 0) return;
  const clientHash = createHmac("sha256", hashKey)
    .update(`transfer starts of ${clientOf(address)}`)
    .digest("hex");
  const window = await db.call("count_transfer_start", { clientHash, now }, windowSchema);
  if (window.used <= perMinute) return;
  Object.assign(headers, limitHeaders(perMinute, window, now));
  throw tooManyRequests(`${perMinute} new transfers`, headers);
}
