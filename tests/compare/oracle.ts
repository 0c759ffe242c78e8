// docs/pricing.md worked out the slow way, for every pair, in decimal.js. It shares no code with the engine.
import { Decimal } from "decimal.js";

export const D = Decimal.clone({ precision: 100 });
export const RATES = { USD: "1", MXN: "18.5", EUR: "0.9", JPY: "150", KWD: "0.307" };
export const PLACES = { USD: 2, MXN: 2, EUR: 2, JPY: 0, KWD: 3, GHS: 2 };

// A hundred digits are not exact either; cutting to sixty heals 99.999… before it is floored or compared.
const healed = (value) => value.toDP(60, Decimal.ROUND_HALF_UP);
const shown = (value, places = 2) => healed(value).toDP(places, Decimal.ROUND_HALF_UP).toNumber() + 0;
const midMarket = (from, to) => (from === to ? new D(1) : RATES[from] && RATES[to] && D.div(RATES[to], RATES[from]));

/** `fee` is what /info says, and `listed` what the catalog says. */
function termsOf({ fee, listed = {} }, gross) {
  const { feeTiers, feeFixed, feePercent, feeMinimum, feeMaximum } = listed;
  const isListed = feeTiers || feeFixed || feePercent || feeMinimum;
  if (fee && !(isListed && Object.values(fee).every((figure) => Number(figure) === 0))) return fee;
  const isFlat = feeFixed || feePercent || (feeMinimum && !feeTiers);
  const tier = feeTiers?.find(({ upTo }) => gross.lte(upTo ?? Infinity));
  const terms = tier ?? (isFlat ? { fixed: feeFixed, percent: feePercent } : undefined);
  return terms && { ...terms, minimum: feeMinimum, maximum: feeMaximum };
}

function leg(ramp, input) {
  const on = ramp.type === "on-ramp";
  const converts = ramp.currency !== ramp.peg;
  const mid = on ? midMarket(ramp.currency, ramp.peg) : midMarket(ramp.peg, ramp.currency);
  if (!mid) return undefined;
  const rate = converts ? mid.times(D.sub(100, ramp.margin ?? 2)).div(100) : mid;
  const gross = healed(on ? input.times(rate) : input);
  if (gross.lt(ramp.min ?? 0) || gross.gt(ramp.max ?? Infinity)) return undefined;
  if (gross.lt(ramp.listed?.minAmount ?? 0) || gross.gt(ramp.listed?.maxAmount ?? Infinity)) return undefined;
  const terms = termsOf(ramp, gross);
  const { fixed = 0, percent = 0, minimum = 0, maximum = Infinity } = terms ?? { percent: "1.5" };
  const fee = D.min(maximum, D.max(minimum, gross.times(percent).div(100).plus(fixed)));
  const unrounded = healed(on ? gross.minus(fee) : gross.minus(fee).times(rate));
  const output = unrounded.toDP(on ? 7 : PLACES[ramp.currency], Decimal.ROUND_FLOOR);
  const risks = [!terms && "fee_unknown", converts && ramp.margin === undefined && "fx_unknown"].filter(Boolean);
  return output.gt(0) ? { rate, fee, output, unrounded, risks } : undefined;
}

/** `bridge` turns what the on-ramp delivers into what the off-ramp gets. */
export function pricePair(on, off, amount, bridge = (units) => units) {
  const first = leg(on, new D(amount));
  const last = first && leg(off, bridge(first.output));
  return last && { on, off, first, last, sent: new D(amount), received: last.output };
}

export function rankPairs(pairs, sort) {
  const mid = pairs[0] && midMarket(pairs[0].on.currency, pairs[0].off.currency);
  const benchmark = mid ?? D.max(0, ...pairs.map(({ received, sent }) => received.div(sent)));
  const routes = pairs.map(({ on, off, first, last, sent, received, asked }) => {
    const costOf = (payout) => healed(D.sub(1, D.div(payout, sent.times(benchmark))).times(100));
    const [cost, rankedCost] = [costOf(received), costOf(asked || received)];
    const own = [...first.risks, ...last.risks];
    const risks = new Set([
      ...own,
      ...(asked ? ["raised_to_minimum"] : []),
      ...(mid && cost.gte(20) ? ["high_cost"] : []),
      ...(on.degraded || off.degraded ? ["unreliable_anchor"] : []),
    ]);
    const minutes = (on.minutes ?? Infinity) + (off.minutes ?? Infinity);
    const score = rankedCost
      .times(-10)
      .plus(100 + Math.max(0, 30 - minutes) / 2 + (on.escrow && off.escrow ? 5 : 0) - 3 * risks.size);
    const fee = first.fee.plus(last.fee).div(first.rate);
    return {
      band: mid && rankedCost.gte(20) ? 2 : own.length > 0 ? 1 : 0,
      order: { score: score.toDP(50), minutes, sent, received },
      shown: {
        id: `route-${on.id}+${off.id}`,
        sendAmount: sent.toNumber(),
        receivedAmount: received.toNumber(),
        feeAmount: shown(fee, PLACES[on.currency]),
        exchangeRate: healed(received.div(sent.minus(fee)))
          .toSD(8, Decimal.ROUND_HALF_UP)
          .toNumber(),
        totalCostPercentage: mid ? shown(cost) : null,
        score: shown(D.max(0, score)),
        risks: [...risks].sort(),
      },
    };
  });
  const chosen = {
    best: () => 0,
    cheapest: (a, b) => a.sent.cmp(b.sent) || b.received.cmp(a.received),
    fastest: (a, b) => a.minutes - b.minutes,
  }[sort];
  const compare = (a, b) =>
    a.band - b.band ||
    chosen(a.order, b.order) ||
    b.order.score.cmp(a.order.score) ||
    b.order.received.cmp(a.order.received) ||
    (a.shown.id < b.shown.id ? -1 : 1);
  return routes.sort(compare).map((route) => route.shown);
}
