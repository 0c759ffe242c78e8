import { Exact, ONE } from "../money/exact.ts";
import type { CurrencyCode } from "../money/places.ts";
import type { RateRow } from "./feed.ts";

export interface MidMarket {
  readonly rate: Exact;
  readonly source: string;
  /** The day of the oldest figure behind the rate. */
  readonly date: string;
  /** The start of that day, in milliseconds. */
  readonly datedAt: number;
}

export interface RateTable {
  readonly isEmpty: boolean;
  /** Units of `to` for one of `from`. Missing where the feeds lack either currency. */
  between(from: CurrencyCode, to: CurrencyCode): MidMarket | undefined;
}

/** A currency's rate against the first feed's base, which itself has no source or date. */
interface BaseRate {
  readonly rate: Exact;
  readonly sources: readonly string[];
  readonly dates: readonly string[];
}

/** Merges feeds in order: a later one fills what the earlier ones lack, through any currency that they share. */
export function createRateTable(feeds: readonly { source: string; rates: readonly RateRow[] }[]): RateTable {
  const quotations = new Map<string, BaseRate>();
  for (const { source, rates } of feeds) {
    const newestFirst = rates.toSorted((a, b) => b.date.localeCompare(a.date));
    if (quotations.size === 0 && rates[0]) quotations.set(rates[0].base, { rate: ONE, sources: [], dates: [] });
    const derive = (currency: string, known: BaseRate | undefined, factor: Exact, date: string): void => {
      if (!known || quotations.has(currency)) return;
      const { rate, sources, dates } = known;
      quotations.set(currency, { rate: rate.times(factor), sources: [...sources, source], dates: [...dates, date] });
    };
    for (const { base, quote, rate, date } of newestFirst) {
      derive(base, quotations.get(quote), ONE.over(Exact.of(rate)), date);
    }
    for (const { base, quote, rate, date } of newestFirst) derive(quote, quotations.get(base), Exact.of(rate), date);
  }

  return {
    isEmpty: quotations.size === 0,
    between(from, to) {
      const [sold, bought] = [quotations.get(from), quotations.get(to)];
      if (!sold || !bought) return undefined;
      const date = [...sold.dates, ...bought.dates].sort()[0] ?? "";
      return {
        rate: bought.rate.over(sold.rate),
        source: [...new Set([...sold.sources, ...bought.sources])].join(", "),
        date,
        datedAt: Date.parse(date),
      };
    },
  };
}
