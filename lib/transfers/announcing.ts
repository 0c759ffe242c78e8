// Which changes of a transfer are posted to its wallet's server, and when.
import type { Clock, Runtime } from "../runtime.ts";
import type { WebhookSender } from "../webhooks/sender.ts";
import type { Runner } from "./runner.ts";
import type { TransferState } from "./state.ts";
import { nextTypeOf } from "./view.ts";
import { fundsLocationOf, statusOf } from "./whereabouts.ts";

/** It goes with every save. The database stores an event only where `progress` differs from the last one's. */
export function announcementOf(transfer: TransferState, clock: Clock): object | undefined {
  if (!transfer.byKnownWallet) return undefined;
  const [status, fundsLocation] = [statusOf(transfer), fundsLocationOf(transfer)];
  return { at: clock.now(), progress: { status, fundsLocation, nextType: nextTypeOf(transfer) } };
}

/** Sends a transfer's events behind each run, even one that ends in an error, since that may have saved changes too. */
export function withWebhooks(runner: Runner, sender: WebhookSender, runtime: Pick<Runtime, "background">): Runner {
  return {
    async advance(stored, trigger) {
      try {
        return await runner.advance(stored, trigger);
      } finally {
        if (stored.transfer.byKnownWallet) runtime.background(sender.sendDueOf(stored.transfer.id));
      }
    },
  };
}
