// Chains legs into a route. A search prices each end on the side of the given amount once, then pairs it with the other side.
import { placesOf, STELLAR_PLACES } from "../money/asset.ts";
import { Exact, ZERO } from "../money/exact.ts";
import type { Path } from "../stellar/horizon.ts";
import type { TradeSide } from "../stellar/sep38.ts";
import type { Mode, Traded } from "./inquiry.ts";
import { isUnpriced, refusal, type End, type Leg, type Need, type Unpriced } from "./leg.ts";
import { priceRamp, rampNeed } from "./price-ramp.ts";
import type { Pricing } from "./tariff.ts";

/** An anchor's answer backwards can fall a hair short of its answer forwards. */
const MAX_TOP_UPS = 3;

export interface PricedRoute {
  readonly kind: "route";
  readonly origin: End;
  readonly destination: End;
  readonly legs: readonly Leg[];
  readonly sent: Exact;
  readonly received: Exact;
  /** Where a ramp's minimum raised the amount: the payout that was asked for. */
  readonly raisedFrom: Exact | undefined;
}

/** An end on the side of the given amount, priced by itself. */
export interface Start {
  readonly kind: "start";
  readonly end: End;
  readonly leg: Leg | undefined;
  /** Of the end's Stellar asset: what it delivers, or what it needs. */
  readonly amount: Exact;
  readonly raised: boolean;
}

/** Forwards or backwards: all that a search needs to know of the difference. */
export interface Direction {
  start(end: End, mode: Mode): Start | Unpriced;
  finish(start: Start, other: End, mode: Mode): PricedRoute | Unpriced;
  /** Orders starts so that, with one and the same other end, no later one gives a better price. */
  compareStarts(left: Start, right: Start): number;
  /** The most that a later start can deliver with this route's other end. `bestRate` is the best of their rates. */
  ceiling(route: PricedRoute, bestRate: Exact): Exact;
}

function pathFor(
  origin: End,
  destination: End,
  side: TradeSide,
  amount: Exact,
  pricing: Pricing,
  mode: Mode,
): Traded<Path> | Unpriced {
  const answer = pricing.market.paths(origin.asset, destination.asset)(side, amount, mode);
  if (answer.kind === "trade" || answer.kind === "unanswered") return answer;
  return refusal(
    answer.kind === "unavailable" ? "bridge_unavailable" : "no_liquidity",
    destination.ramp ?? origin.ramp,
  );
}

function priceBridge(origin: End, destination: End, input: Exact, pricing: Pricing, mode: Mode): Leg | Unpriced {
  const answer = pathFor(origin, destination, "sell", input, pricing, mode);
  if (isUnpriced(answer)) return answer;
  const output = answer.trade.buy.floor(STELLAR_PLACES);
  if (!output.isPositive()) return refusal("no_liquidity", destination.ramp ?? origin.ramp);
  return {
    kind: "bridge",
    source: "dex",
    asOf: answer.asOf,
    confidence: "quoted",
    risks: 0,
    protocol: undefined,
    method: undefined,
    from: origin.asset,
    to: destination.asset,
    input,
    output,
    rate: output.over(input),
    fee: { asset: origin.asset, amount: ZERO },
    midMarket: undefined,
  };
}

export function forwards(sent: Exact, pricing: Pricing): Direction {
  return {
    start(end, mode) {
      const leg = end.ramp && priceRamp(end.ramp, end.method, sent, pricing, mode);
      if (leg && isUnpriced(leg)) return leg;
      return { kind: "start", end, leg, amount: leg?.output ?? sent, raised: false };
    },
    finish({ end: origin, leg: first, amount: delivered }, destination, mode) {
      const legs = first ? [first] : [];
      let amount = delivered;
      if (origin.asset !== destination.asset) {
        const bridge = priceBridge(origin, destination, amount, pricing, mode);
        if (isUnpriced(bridge)) return bridge;
        legs.push(bridge);
        amount = bridge.output;
      }
      if (destination.ramp) {
        const last = priceRamp(destination.ramp, destination.method, amount, pricing, mode);
        if (isUnpriced(last)) return last;
        legs.push(last);
        amount = last.output;
      }
      return { kind: "route", origin, destination, legs, sent, received: amount, raisedFrom: undefined };
    },
    compareStarts: (left, right) => right.amount.compare(left.amount),
    ceiling: (route) => route.received,
  };
}

function needOf(end: End, output: Exact, pricing: Pricing, mode: Mode): Need | Unpriced {
  return end.ramp
    ? rampNeed(end.ramp, end.method, output, pricing, mode)
    : { kind: "need", input: output, raised: false };
}

function sendPlacesOf(origin: End): number {
  return placesOf(origin.ramp?.money ?? origin.asset);
}

function lastUnitOf(origin: End): Exact {
  return Exact.units(1n, sendPlacesOf(origin));
}

/** Finds the amount to send leg by leg from the far end, then prices the route forwards at that amount. */
export function backwards(wanted: Exact, pricing: Pricing): Direction {
  function priceSending(sent: Exact, origin: End, destination: End, mode: Mode): PricedRoute | Unpriced {
    const direction = forwards(sent, pricing);
    const start = direction.start(origin, mode);
    return isUnpriced(start) ? start : direction.finish(start, destination, mode);
  }

  return {
    start(end, mode) {
      const need = needOf(end, wanted, pricing, mode);
      if (isUnpriced(need)) return need;
      const leg = end.ramp && priceRamp(end.ramp, end.method, need.input, pricing, mode);
      return leg && isUnpriced(leg) ? leg : { kind: "start", end, leg, amount: need.input, raised: need.raised };
    },
    finish({ end: destination, amount, raised }, origin, mode) {
      const path =
        origin.asset === destination.asset ? undefined : pathFor(origin, destination, "buy", amount, pricing, mode);
      if (path && isUnpriced(path)) return path;
      const need = needOf(origin, path?.trade.sell.ceil(STELLAR_PLACES) ?? amount, pricing, mode);
      if (isUnpriced(need)) return need;

      const raisedFrom = raised || need.raised ? wanted : undefined;
      let sent = need.input;
      for (let topUps = 0; topUps <= MAX_TOP_UPS; topUps++) {
        const route = priceSending(sent, origin, destination, mode);
        if (isUnpriced(route)) return route;
        if (!route.received.isBelow(wanted)) return { ...route, raisedFrom };
        // The payout is floored, so a shortfall of one last place may be next to nothing: try the smallest step first.
        const more = topUps === 0 ? sent.plus(lastUnitOf(origin)) : sent.times(wanted).over(route.received);
        sent = more.ceil(sendPlacesOf(origin));
      }
      const detail = "its prices for sending and for receiving do not agree";
      return refusal(
        "invalid_quote",
        destination.ramp?.quotes ? destination.ramp : (origin.ramp ?? destination.ramp),
        detail,
      );
    },
    compareStarts: (left, right) => left.amount.compare(right.amount),
    // One unit less would fall short, so a route overshoots by less than what that one unit buys.
    ceiling({ origin, destination, legs }, bestRate) {
      const before = destination.ramp ? legs.slice(0, -1) : legs;
      const step = before.reduce((units, { rate }) => units.times(rate), lastUnitOf(origin));
      return wanted.plus(step.plus(Exact.units(1n, STELLAR_PLACES)).times(bestRate));
    },
  };
}
