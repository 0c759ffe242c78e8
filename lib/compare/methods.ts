// Where the sender names no funding or payout method, a live source asks about each one and takes the best.
import { UNAVAILABLE, type LiveAnswer } from "./live-answer.ts";

/** Each method costs a call, and an anchor may list any number of them. */
const MAX_METHODS_COMPARED = 12;

export function methodsToTry(asked: string | undefined, named: readonly string[]): (string | undefined)[] {
  if (named.length === 0) return [undefined];
  return asked ? [asked] : named.slice(0, MAX_METHODS_COMPARED);
}

/** Returns the best trade. Without one, a failure goes before a refusal, since the method that failed might have served. */
export function bestAnswer<Trade>(
  answers: LiveAnswer<Trade>[],
  isBetter: (trade: Trade, rival: Trade) => boolean,
): LiveAnswer<Trade> {
  const trades = answers.filter((answer) => answer.kind === "trade");
  if (trades.length > 0) return trades.reduce((best, next) => (isBetter(next.trade, best.trade) ? next : best));
  const ofKind = (kind: string): LiveAnswer<Trade> | undefined => answers.find((answer) => answer.kind === kind);
  return ofKind("invalid") ?? ofKind("unavailable") ?? ofKind("refused") ?? UNAVAILABLE;
}
