import * as z from "zod";
import type { App } from "../http/app.ts";
import { messageOf } from "../runtime.ts";

const CONCURRENT_TRANSFERS = 8;

/** Catches up, once each, on the unfinished transfers that can still be followed. Those longest unattended go first. */
export async function followTransfers(app: App, deadline: number): Promise<void> {
  const { db, runtime, config } = app;
  if (!config.encryptionKey) return;
  const asOf = runtime.now();
  async function work(): Promise<void> {
    while (performance.now() < deadline) {
      const id = await db.call("next_transfer_to_follow", { asOf }, z.string().nullable());
      if (!id) return;
      // Only now, so that a service without transfers never loads the Stellar SDK.
      const [{ advance }, { findTransfers }] = await Promise.all([import("./runner.ts"), import("./store.ts")]);
      try {
        for (const stored of await findTransfers(app, { id })) await advance(app, stored, { type: "follow" });
      } catch (error) {
        runtime.log({ level: "error", event: "follow_failed", cause: messageOf(error) });
      }
    }
  }
  await Promise.all(Array.from({ length: CONCURRENT_TRANSFERS }, work));
}
