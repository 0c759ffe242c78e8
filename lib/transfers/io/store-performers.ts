// Performs the state machine's effects on the database. Where that is down, the request fails as a whole.
import * as z from "zod";
import type { Database } from "../../db/database.ts";
import { Exact } from "../../money/exact.ts";
import type { Performers, StoreEffectType } from "../effects.ts";
import { footprintSchema } from "../footprint.ts";

export function createStorePerformers(db: Database): Performers<StoreEffectType> {
  return {
    async read_footprints({ since }, { id, account }) {
      return {
        ok: true,
        value: await db.call("transfer_footprints", { id, account, since }, z.array(footprintSchema)),
      };
    },
    async take_nonce({ entry }, { id }) {
      return { ok: true, value: await db.call("take_evm_nonce", { transferId: id, entry }, z.boolean()) };
    },
    async take_share({ entry, total, wanted }, { id }) {
      const share = { transferId: id, entry, total: total.toString(), wanted: wanted.toString() };
      return { ok: true, value: Exact.of(await db.call("take_ledger_share", share, z.string())) };
    },
  };
}
