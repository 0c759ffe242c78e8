// One scene: a few overlapping transfers on one account, run to rest under faults and then held to the books.
import { Exact, ZERO } from "../lib/money/exact.ts";
import { messageOf, MINUTE_MS } from "../lib/runtime.ts";
import type { Trigger } from "../lib/transfers/flow.ts";
import { breachesOf, type Breach } from "./checks.ts";
import { createFaultyService } from "./faulty-service.ts";
import { HELD } from "./routes.ts";
import { Sender } from "./sender.ts";
import { createTurns } from "./turns.ts";
import { World } from "./world.ts";

const SIZES = [1, 1, 2, 2, 3, 4];
const STORMY_ROUNDS = 60;
const MAX_ROUNDS = 400;
/** A transfer is at rest once this many calm answers in a row have left nothing for the wallet to do. */
const RESTING_ANSWERS = 2;

export interface SceneResult {
  readonly transfers: number;
  /** Each comes with the transfer's events. */
  readonly breaches: readonly (Breach & { readonly story: readonly string[] })[];
}

function hasEnded({ shown }: Sender): boolean {
  return shown !== undefined && shown.status !== "pending" && shown.status !== "ready_for_pickup";
}

/** It waits for an operator, and no anchor has anything left to do that could change that. */
function awaitsOperator({ shown }: Sender, world: World): boolean {
  const isFlagged = shown?.next.type === "wait" && shown.attention !== undefined;
  return isFlagged && world.anchors.every(({ isAtRest }) => isAtRest);
}

async function play(world: World, senders: Map<string, Sender>): Promise<Sender[]> {
  const { dice, ledger } = world;
  const turns = createTurns(dice);
  const service = createFaultyService(world, senders, turns);
  const size = dice.pick(SIZES);
  const isShared = dice.chance(0.4);
  // With money of its own in the account, a payment too many would not fail for want of funds.
  if (dice.chance(0.7)) ledger.credit(HELD, dice.chance(0.7) ? Exact.of(5000) : ZERO);

  const restingFor = new Map<Sender, number>();
  const isOpen = (sender: Sender): boolean => !hasEnded(sender) && (restingFor.get(sender) ?? 0) < RESTING_ANSWERS;
  const send = (sender: Sender, trigger: Trigger) => async (): Promise<void> => {
    const transfer = await service.request(sender, trigger);
    if (transfer && trigger.type !== "follow" && !hasEnded(sender)) sender.see(transfer);
  };

  for (let round = 0; round < MAX_ROUNDS; round++) {
    world.isCalm = round >= STORMY_ROUNDS;
    while (senders.size < size && (senders.size === 0 || dice.chance(0.5))) {
      const id = world.newId();
      senders.set(id, new Sender(id, isShared ? id : undefined, world));
    }
    const open = [...senders.values()].filter(isOpen);
    if (open.length === 0 && senders.size === size) break;

    const requests = open.flatMap((sender) => {
      const trigger = sender.act();
      const extras: Trigger[] = [];
      if (world.strikes("a request was sent twice", 0.06)) extras.push(trigger);
      if (world.strikes("the cron raced a request", 0.04)) extras.push({ type: "follow" });
      return [trigger, ...extras].map((each) => send(sender, each));
    });
    await turns.race(requests, () => {
      world.pass(dice.between(0, 60));
      if (world.strikes("the world moved during a request", 0.01)) {
        world.move();
        for (const sender of open) sender.actByHand();
      }
    });
    for (const sender of open)
      restingFor.set(sender, world.isCalm && awaitsOperator(sender, world) ? (restingFor.get(sender) ?? 0) + 1 : 0);

    const isLong = world.strikes("a long pause", 0.03);
    world.pass(isLong ? dice.pick([4, 4, 15, 90, 1500]) * MINUTE_MS : dice.between(2000, 20_000));
    world.move();
  }
  return [...senders.values()].filter(isOpen);
}

export async function runScene(seed: number, tally: Map<string, number>): Promise<SceneResult> {
  const world = new World(seed, tally);
  const senders = new Map<string, Sender>();
  let stuck: Sender[];
  try {
    stuck = await play(world, senders);
  } catch (error) {
    const story = error instanceof Error ? (error.stack?.split("\n") ?? []) : [];
    return { transfers: senders.size, breaches: [{ rule: "no_error", problem: messageOf(error), story }] };
  }

  const breaches = [...senders.values()].flatMap((sender) => {
    const { shown } = sender;
    world.count(`ended ${shown?.status}`);
    const found = shown ? breachesOf(sender.trail(), shown) : [];
    if (stuck.includes(sender))
      found.push({ rule: "comes_to_rest", problem: `It is still at ${JSON.stringify(shown?.next)}.` });
    return found.map((breach) => ({
      ...breach,
      story: shown?.events.map(({ at, message }) => `${at} ${message}`) ?? [],
    }));
  });
  return { transfers: senders.size, breaches };
}
