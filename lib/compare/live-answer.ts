// What a live source of prices is asked, and what it can answer.
import type { Exact } from "../money/exact.ts";
import type { TradeSide } from "../stellar/sep38.ts";

export interface Traded<Trade> {
  readonly kind: "trade";
  readonly trade: Trade;
  readonly asOf: string;
  /** Set where the source did not say this, and it was worked out from what the source said earlier. */
  readonly remembered?: true;
}

export interface Declined {
  readonly kind: "refused" | "invalid";
  readonly why?: string;
}

export type LiveAnswer<Trade> = Traded<Trade> | Declined | typeof UNAVAILABLE;

export const UNAVAILABLE = { kind: "unavailable" } as const;

export interface Timing {
  /** How long this comparison waits. */
  readonly waitMs: number;
  /** How long the call may run. Others may share it, and only this counts against the endpoint. */
  readonly timeoutMs: number;
}

export interface LiveEndpoint<Trade> {
  /** Names all that changes the price, except the amount. Answers are remembered under it. */
  readonly key: string;
  /** Whether further questions wait on this one's answer. */
  readonly hasFollowUp: boolean;
  /** True while the endpoint's allowance of calls is used up. */
  isSpent?(): boolean;
  /** Settles within `waitMs`, and never rejects. */
  ask(side: TradeSide, amount: Exact, timing: Timing): Promise<LiveAnswer<Trade>>;
  amountOf(trade: Trade, side: TradeSide): Exact;
  scale(trade: Trade, factor: Exact): Trade;
  /** The trade at `share` of the way from `low` to `high`. Undefined where they are on different terms. */
  between(low: Trade, high: Trade, share: Exact): Trade | undefined;
}

export function partWay(low: Exact, high: Exact, share: Exact): Exact {
  return low.plus(high.minus(low).times(share));
}
