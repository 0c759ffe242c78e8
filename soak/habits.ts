// The ways in which a simulated anchor is awkward. Each anchor draws its own.
import { Exact } from "../lib/money/exact.ts";
import type { Dice } from "./dice.ts";

/** Each habit, and the share of anchors that have it. */
const SHARES = {
  givesQuotes: 0.5,
  /** It takes the `quote_id`, does not echo it, and uses its price of the day. */
  ignoresQuotes: 0.3,
  /** Before it is paid, `amount_out` is absent or 0. */
  hidesPayout: 0.3,
  refusesLongAmounts: 0.25,
  roundsAmounts: 0.25,
  asksForDetails: 0.2,
  leavesClaimable: 0.25,
  omitsBalanceId: 0.3,
  omitsLedgerHash: 0.15,
  /** One ledger transaction carries this deposit and another to the same account. */
  batchesDeposits: 0.3,
  /** After `pending_stellar`, it says `pending_user_transfer_start` for a while. */
  asksAgain: 0.1,
  /** It goes on asking for the payment long after it has arrived. */
  isSlowToNotice: 0.3,
  /** A funded transaction goes to `error` or `expired`, and comes back. */
  stumbles: 0.12,
  /** A funded transaction goes to `error`, and stays. */
  breaksDown: 0.02,
  refunds: 0.06,
  /** It reports a whole refund as `completed`. */
  completesRefunds: 0.3,
  paysCash: 0.15,
  expiresUnpaid: 0.1,
} as const;

export type Habits = Readonly<Record<keyof typeof SHARES, boolean>> & {
  /** What it really gives, as a share of what it published. */
  readonly priceShare: Exact;
  /** The decimals that it takes, where it refuses or rounds longer amounts. */
  readonly places: number;
  readonly quoteLifeMs: number;
  readonly tokenLifeMs: number;
};

export function drawHabits(dice: Dice): Habits {
  const drawn = Object.entries(SHARES).map(([name, share]) => [name, dice.chance(share)]);
  return {
    ...(Object.fromEntries(drawn) as Record<keyof typeof SHARES, boolean>),
    priceShare: Exact.of(dice.pick(["1", "1", "1", "1", "1", "1.01", "0.997", "0.87"])),
    places: dice.pick([2, 2, 1, 0]),
    quoteLifeMs: dice.pick([120_000, 600_000, 3_600_000]),
    tokenLifeMs: dice.pick([600_000, 86_400_000, 86_400_000, 86_400_000]),
  };
}
