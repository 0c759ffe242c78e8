// The real runner on a store in memory, with a fault possible before and after each effect and each save.
import type { Transfer } from "../lib/contract/transfer.ts";
import { ServiceError } from "../lib/errors.ts";
import type { Effect, Outcome, Performers } from "../lib/transfers/effects.ts";
import type { Trigger } from "../lib/transfers/flow.ts";
import { failed } from "../lib/transfers/io/outcomes.ts";
import { createRunner } from "../lib/transfers/runner.ts";
import type { TransferState } from "../lib/transfers/state.ts";
import type { StoredTransfer } from "../lib/transfers/store.ts";
import { simulationsIn } from "./performers.ts";
import type { Sender } from "./sender.ts";
import type { Turns } from "./turns.ts";
import type { World } from "./world.ts";

const TIMEOUT_RATE = 0.01;
const CRASH_RATE = 0.003;
/** Nothing in the runner catches this, so throwing it leaves what the death of the process would. */
const CRASH = new Error("The process died.");

export interface FaultyService {
  /** Gives undefined where the request died or was answered with an error. */
  request(sender: Sender, trigger: Trigger): Promise<Transfer | undefined>;
}

export function createFaultyService(world: World, senders: ReadonlyMap<string, Sender>, turns: Turns): FaultyService {
  function stored(sender: Sender): StoredTransfer {
    const row = world.store.rows.get(sender.first.id);
    if (!row) throw new Error("A transfer was asked for before it was stored.");
    const [deposit, withdrawal] = [sender.anchors.deposit, sender.anchors.withdrawal].map(
      (anchor) => anchor && { awaitsApproval: false, listed: !anchor.isDisabled, approved: undefined },
    );
    return { ...row, tokenHash: "", requestHash: "", catalog: { deposit, withdrawal } };
  }

  async function mayCrash(when: string): Promise<void> {
    await turns.pause();
    if (world.strikes(`a crash ${when}`, CRASH_RATE)) throw CRASH;
  }

  const simulations = simulationsIn(world, senders);
  async function perform(effect: Effect, transfer: TransferState): Promise<Outcome<unknown>> {
    // TypeScript cannot tie a union's member to the simulation of the same name.
    const simulate = simulations[effect.type] as (effect: Effect, transfer: TransferState) => Outcome<unknown>;
    const timedOut = failed("unavailable", "did not answer in time");
    await mayCrash("before an effect");
    if (world.strikes("a time-out before an effect", TIMEOUT_RATE)) return timedOut;
    const outcome = simulate(effect, transfer);
    await mayCrash("after an effect");
    return world.strikes("a time-out after an effect", TIMEOUT_RATE) ? timedOut : outcome;
  }
  const performers = Object.fromEntries(
    Object.keys(simulations).map((type) => [type, perform]),
  ) as object as Performers;

  const runner = createRunner({
    performers,
    clock: world,
    store: {
      async find(by) {
        await turns.pause();
        const sender = "id" in by ? senders.get(by.id) : undefined;
        return sender ? [stored(sender)] : [];
      },
      async save(transfer, version) {
        await mayCrash("before a save");
        const isLatest = world.store.save(transfer, version);
        if (!isLatest) world.count("a save lost its race");
        await mayCrash("after a save");
        return isLatest;
      },
    },
  });

  return {
    async request(sender, trigger) {
      world.count("requests");
      try {
        return await runner.advance(stored(sender), trigger);
      } catch (error) {
        if (error === CRASH || error instanceof ServiceError) return undefined;
        throw error;
      }
    },
  };
}
