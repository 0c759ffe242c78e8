// What the transfers of one scene share: an account, a clock, and the seed's dice.
import { Exact } from "../lib/money/exact.ts";
import { keyFor } from "../sandbox/keys.ts";
import type { SimulatedAnchor } from "./anchor.ts";
import { diceFor, type Dice } from "./dice.ts";
import { SimulatedLedger, type Envelope } from "./ledger.ts";
import { MemoryStore } from "./memory-store.ts";
import { MARKET_RATE } from "./routes.ts";

export const USER_KEY = keyFor("soak user");
const START = Date.UTC(2026, 0, 1);

export class World {
  readonly dice: Dice;
  readonly ledger = new SimulatedLedger(USER_KEY.publicKey(), MARKET_RATE, this);
  readonly store = new MemoryStore();
  readonly anchors: SimulatedAnchor[] = [];
  /** Every transaction that a wallet has signed, by its signed XDR. */
  readonly signed = new Map<string, Envelope>();
  /** Faults have stopped, so that every transfer can come to rest. */
  isCalm = false;
  private time = START;
  private ids = 1000;
  private readonly tally: Map<string, number>;

  constructor(seed: number, tally: Map<string, number>) {
    this.dice = diceFor(seed);
    this.tally = tally;
  }

  now(): number {
    return this.time;
  }

  newId(): string {
    return String(this.ids++);
  }

  count(what: string): void {
    this.tally.set(what, (this.tally.get(what) ?? 0) + 1);
  }

  /** Whether something awkward happens now. It is counted, and never happens once the scene is calm. */
  strikes(what: string, probability: number): boolean {
    if (this.isCalm || !this.dice.chance(probability)) return false;
    this.count(what);
    return true;
  }

  /** Lets time pass, in which a queued transaction may land. */
  pass(milliseconds: number): void {
    this.time += milliseconds;
    const envelope = this.ledger.queued.length > 0 && this.dice.chance(0.2) ? this.ledger.queued.shift() : undefined;
    if (envelope) this.ledger.submit(envelope);
  }

  /** The anchors work, Horizon stalls or catches up, and the market moves. */
  move(): void {
    const { ledger, dice } = this;
    ledger.setStalled(this.strikes("Horizon fell behind", 0.15));
    if (this.strikes("the market moved", 0.03))
      ledger.marketRate = MARKET_RATE.times(Exact.units(BigInt(dice.between(985, 1010)), 3));
    for (const anchor of this.anchors) anchor.work();
  }
}
