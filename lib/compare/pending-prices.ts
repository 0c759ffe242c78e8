// One comparison's questions to anchors and Horizon: what was asked, what came back, and how long to wait.
import type { Exact } from "../money/exact.ts";
import { waitAtMost } from "../runtime.ts";
import type { TradeSide } from "../stellar/sep38.ts";
import { UNANSWERED, type Unanswered } from "./leg.ts";

/** A question whose answer leads to another question gets this share of the time that is left. */
const SHARE_BEFORE_OTHER_LEGS = 0.6;
/** The search waits this share of the whole budget for one slow answer before it goes on without it. */
const PATIENCE = 0.25;
/** A call gets at least this share of the service's deadline before a timeout counts as the endpoint's failure. */
const FAIR_CHANCE = 0.4;
/** A refusal or a bad quote may be about the amount, so amounts beyond those tried are asked about, up to this many. */
const MAX_REFUSALS = 4;

/**
 * What to do about an amount that has no answer of its own: `ask` for it, `scale` another answer,
 * or use only what is `known`. An endpoint that has not been asked at all is asked, unless time is up.
 */
export type LookupMode = "ask" | "scale" | "known";

export interface Traded<Trade> {
  readonly kind: "trade";
  readonly trade: Trade;
  readonly asOf: string;
}

export interface Declined {
  readonly kind: "refused" | "invalid";
  readonly why?: string;
}

export type LiveAnswer<Trade> = Traded<Trade> | Declined | typeof UNAVAILABLE;

export const UNAVAILABLE = { kind: "unavailable" } as const;

interface Timing {
  /** How long this comparison waits. */
  readonly waitMs: number;
  /** How long the call may run. Others may share it, and only this counts against the endpoint. */
  readonly timeoutMs: number;
}

export interface LiveEndpoint<Trade> {
  /** Whether further questions wait on this one's answer. */
  readonly hasFollowUp: boolean;
  /** Settles within `waitMs`, and never rejects. */
  ask(side: TradeSide, amount: Exact, timing: Timing): Promise<LiveAnswer<Trade>>;
  amountOf(trade: Trade, side: TradeSide): Exact;
  scale(trade: Trade, factor: Exact): Trade;
}

export type Lookup<Trade> = (side: TradeSide, amount: Exact, mode: LookupMode) => LiveAnswer<Trade> | Unanswered;

interface Question<Trade> {
  readonly side: TradeSide;
  readonly amount: Exact;
  outcome: LiveAnswer<Trade> | undefined;
}

function nearestTrade<Trade>(
  questions: readonly Question<Trade>[],
  endpoint: LiveEndpoint<Trade>,
  side: TradeSide,
  amount: Exact,
): { outcome: Traded<Trade>; base: Exact } | undefined {
  let nearest: { outcome: Traded<Trade>; base: Exact } | undefined;
  for (const { outcome } of questions) {
    if (outcome?.kind !== "trade") continue;
    const base = endpoint.amountOf(outcome.trade, side);
    if (!nearest || base.minus(amount).abs().isBelow(nearest.base.minus(amount).abs())) nearest = { outcome, base };
  }
  return nearest;
}

export interface Budget {
  /** This is a time on the clock of `performance.now()`. */
  readonly startedAt: number;
  readonly budgetMs: number;
  /** The service's own deadline. Calls are judged by it, so that a caller in a hurry cannot get an anchor skipped. */
  readonly fullBudgetMs: number;
}

export class PendingPrices {
  private readonly budget: Budget;
  private readonly open = new Set<{ readonly done: Promise<void>; readonly overdueAt: number }>();
  private over = false;
  /** Rises with each scaled answer, which is how a search tells that a price rests on one. */
  scaledAnswers = 0;

  constructor(budget: Budget) {
    this.budget = budget;
  }

  get isWaiting(): boolean {
    return this.open.size > 0;
  }

  get timeLeftMs(): number {
    return this.over ? 0 : this.budget.startedAt + this.budget.budgetMs - performance.now();
  }

  /** From here on nothing is asked, and what has not answered is unavailable. */
  close(): void {
    this.over = true;
  }

  /** Waits for the open questions that are not yet overdue. Where all are overdue, waits for the first of them. */
  async progress(): Promise<void> {
    const now = performance.now();
    const prompt = [...this.open].filter(({ overdueAt }) => overdueAt > now);
    const patienceMs = prompt.length > 0 ? Math.max(...prompt.map(({ overdueAt }) => overdueAt)) - now + 1 : Infinity;
    const answered: Promise<unknown> =
      prompt.length > 0
        ? Promise.all(prompt.map(({ done }) => done))
        : Promise.race([...this.open].map(({ done }) => done));
    await waitAtMost(answered, Math.min(patienceMs, this.timeLeftMs));
  }

  get hasPromptQuestions(): boolean {
    const now = performance.now();
    return [...this.open].some(({ overdueAt }) => overdueAt > now);
  }

  /** Returns a function that looks up one endpoint's answers, and asks the endpoint where it must. */
  lookupOf<Trade>(endpoint: LiveEndpoint<Trade>): Lookup<Trade> {
    const questions: Question<Trade>[] = [];
    const ask = (side: TradeSide, amount: Exact): Unanswered => {
      const question: Question<Trade> = { side, amount, outcome: undefined };
      questions.push(question);
      this.start(endpoint, question);
      return UNANSWERED;
    };

    return (side, amount, mode) => {
      const outcomeOf = ({ outcome }: Question<Trade>): LiveAnswer<Trade> | undefined =>
        outcome ?? (this.over ? UNAVAILABLE : undefined);
      const same = questions.find((question) => question.side === side && question.amount.equals(amount));
      if (same) return outcomeOf(same) ?? UNANSWERED;

      const nearest = nearestTrade(questions, endpoint, side, amount);
      if (nearest) {
        // A trade states both amounts, so it answers a question about either of them.
        if (nearest.base.equals(amount)) return nearest.outcome;
        if (mode !== "scale") return mode === "ask" && !this.over ? ask(side, amount) : UNANSWERED;
        this.scaledAnswers++;
        return { ...nearest.outcome, trade: endpoint.scale(nearest.outcome.trade, amount.over(nearest.base)) };
      }

      const failures = questions.map(outcomeOf);
      if (failures.includes(undefined)) return UNANSWERED;
      const failure = failures.at(-1);
      const tried = questions.filter((question) => question.side === side).map((question) => question.amount);
      const isBetween = tried.some((other) => other.isBelow(amount)) && tried.some((other) => other.isAbove(amount));
      if (failure && (failure.kind === "unavailable" || isBetween || failures.length >= MAX_REFUSALS)) return failure;
      return this.over || mode === "known" ? (failure ?? UNAVAILABLE) : ask(side, amount);
    };
  }

  private start<Trade>(endpoint: LiveEndpoint<Trade>, question: Question<Trade>): void {
    const { startedAt, budgetMs, fullBudgetMs } = this.budget;
    const now = performance.now();
    const share = endpoint.hasFollowUp ? SHARE_BEFORE_OTHER_LEGS : 1;
    // The call ends just before the wait does, so that its failure is on record when the response leaves.
    const timeoutMs = Math.max((startedAt + fullBudgetMs - now) * share - 10, fullBudgetMs * FAIR_CHANCE);
    const done = endpoint
      .ask(question.side, question.amount, { waitMs: this.timeLeftMs * share - 5, timeoutMs })
      .then((outcome) => {
        question.outcome = outcome;
        this.open.delete(entry);
      });
    const entry = { done, overdueAt: now + budgetMs * PATIENCE };
    this.open.add(entry);
  }
}
