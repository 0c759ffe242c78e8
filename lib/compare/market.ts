import { directionOf } from "../catalog/anchor-asset.ts";
import type { RampProtocol, QuoteServer, Ramp } from "../catalog/ramp.ts";
import type { StellarAsset } from "../money/asset.ts";
import type { Exact } from "../money/exact.ts";
import { waitAtMost } from "../runtime.ts";
import { MAX_STELLAR_AMOUNT, type Path } from "../stellar/horizon.ts";
import type { Quote, QuoteContext } from "../stellar/sep38.ts";
import { UNAVAILABLE, type Inquiry, type Lookup, type Outcome, type Source } from "./inquiry.ts";
import type { LivePrices } from "./live-prices.ts";

/** Each method costs a call, and an anchor's list is the anchor's to make long. */
const MAX_METHODS_COMPARED = 12;

export interface QuotedTrade extends Quote {
  readonly context: QuoteContext;
  readonly method: string | undefined;
}

export interface ChargedFee {
  readonly amount: Exact;
  readonly fee: Exact;
  readonly method: string | undefined;
}

/** What one comparison can learn beyond the snapshot. `method` is the one that the request asks for. */
export interface Market {
  quotes(ramp: Ramp, server: QuoteServer, method: string | undefined): Lookup<QuotedTrade>;
  fees(ramp: Ramp, offer: RampProtocol, method: string | undefined): Lookup<ChargedFee>;
  paths(from: StellarAsset, to: StellarAsset): Lookup<Path>;
}

function methodsToTry(asked: string | undefined, named: readonly string[]): (string | undefined)[] {
  if (named.length === 0) return [undefined];
  return asked ? [asked] : named.slice(0, MAX_METHODS_COMPARED);
}

/** The best trade. Without one, a failure goes before a refusal: the method that failed might have served. */
function bestOf<Trade>(outcomes: Outcome<Trade>[], isBetter: (trade: Trade, rival: Trade) => boolean): Outcome<Trade> {
  const trades = outcomes.filter((outcome) => outcome.kind === "trade");
  if (trades.length > 0) return trades.reduce((best, next) => (isBetter(next.trade, best.trade) ? next : best));
  const ofKind = (kind: string): Outcome<Trade> | undefined => outcomes.find((outcome) => outcome.kind === kind);
  return ofKind("invalid") ?? ofKind("unavailable") ?? ofKind("refused") ?? UNAVAILABLE;
}

export function createMarket(deps: {
  readonly live: LivePrices;
  readonly inquiry: Inquiry;
  readonly fresh: boolean;
  /** Whether other questions wait on an answer about this kind of leg. */
  readonly leadsOn: (leg: "on-ramp" | "bridge" | "off-ramp") => boolean;
}): Market {
  const { live, inquiry, fresh, leadsOn } = deps;

  function quoteSource(
    ramp: Ramp,
    { server, countryCode, methods }: QuoteServer,
    asked: string | undefined,
  ): Source<QuotedTrade> {
    const [sellAsset, buyAsset] = ramp.entry.type === "on-ramp" ? [ramp.money, ramp.asset] : [ramp.asset, ramp.money];
    const pair = { server, sellAsset, buyAsset, countryCode, context: ramp.protocols[0].protocol };
    const isUsable = (trade: QuotedTrade): number => Number(trade.context !== "sep31");
    return {
      leadsOn: leadsOn(ramp.entry.type) || ramp.feeEndpoints.length > 0,
      async ask(side, amount, { waitMs, timeoutMs }) {
        const outcomes = methodsToTry(asked, methods).map(async (method): Promise<Outcome<QuotedTrade>> => {
          const answer = await waitAtMost(live.quote({ ...pair, side, amount, method }, { timeoutMs, fresh }), waitMs);
          if (!answer) return UNAVAILABLE;
          const { value, asOf } = answer;
          if (value.kind !== "quote") return value;
          return { kind: "trade", trade: { ...value.quote, context: value.context, method }, asOf };
        });
        return bestOf(await Promise.all(outcomes), (trade, rival) => {
          return (
            (isUsable(trade) - isUsable(rival) || trade.buy.times(rival.sell).compare(rival.buy.times(trade.sell))) > 0
          );
        });
      },
      amountOf: (trade, side) => trade[side],
      scale: (trade, factor) => ({
        ...trade,
        sell: trade.sell.times(factor),
        buy: trade.buy.times(factor),
        fee: { asset: trade.fee.asset, amount: trade.fee.amount.times(factor) },
      }),
    };
  }

  function feeSource(ramp: Ramp, offer: RampProtocol, asked: string | undefined): Source<ChargedFee> {
    const { server, terms } = offer;
    const subject = { server, direction: directionOf(ramp.entry.type), assetCode: terms.code };
    return {
      leadsOn: leadsOn(ramp.entry.type) || offer !== ramp.feeEndpoints.at(-1),
      async ask(_side, amount, { waitMs, timeoutMs }) {
        const methods = asked ? [asked] : methodsToTry(undefined, terms.methods);
        const outcomes = methods.map(async (method): Promise<Outcome<ChargedFee>> => {
          const answer = await waitAtMost(live.fee({ ...subject, amount, method }, { timeoutMs, fresh }), waitMs);
          if (!answer) return UNAVAILABLE;
          const { value: fee, asOf } = answer;
          return fee ? { kind: "trade", trade: { amount, fee, method }, asOf } : { kind: "refused" };
        });
        return bestOf(await Promise.all(outcomes), (charged, rival) => charged.fee.isBelow(rival.fee));
      },
      amountOf: ({ amount }) => amount,
      scale: ({ amount, fee, method }, factor) => ({ amount: amount.times(factor), fee: fee.times(factor), method }),
    };
  }

  function pathSource(from: StellarAsset, to: StellarAsset): Source<Path> {
    return {
      leadsOn: leadsOn("bridge"),
      async ask(side, amount, { waitMs, timeoutMs }) {
        if (amount.isAbove(MAX_STELLAR_AMOUNT)) return { kind: "refused" };
        const answer = await waitAtMost(live.path({ from, to, side, amount }, { timeoutMs, fresh }), waitMs);
        if (!answer) return UNAVAILABLE;
        return answer.value ? { kind: "trade", trade: answer.value, asOf: answer.asOf } : { kind: "refused" };
      },
      amountOf: (path, side) => path[side],
      scale: ({ sell, buy, through }, factor) => ({ sell: sell.times(factor), buy: buy.times(factor), through }),
    };
  }

  function once<Trade>(): (key: unknown, source: () => Source<Trade>) => Lookup<Trade> {
    const lookups = new Map<unknown, Lookup<Trade>>();
    return (key, source) => {
      let lookup = lookups.get(key);
      if (!lookup) lookups.set(key, (lookup = inquiry.lookupOf(source())));
      return lookup;
    };
  }

  const [quotes, fees, paths] = [once<QuotedTrade>(), once<ChargedFee>(), once<Path>()];
  return {
    quotes: (ramp, server, method) => quotes(ramp, () => quoteSource(ramp, server, method)),
    fees: (ramp, offer, method) => fees(offer, () => feeSource(ramp, offer, method)),
    paths: (from, to) => paths(from + to, () => pathSource(from, to)),
  };
}
