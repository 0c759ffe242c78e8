// Prices one ramp, forwards from what it is given or backwards from what it must deliver.
import type { RampProtocol, QuoteServer, Ramp } from "../catalog/ramp.ts";
import { placesOf, sameText, STELLAR_PLACES, type Asset } from "../money/asset.ts";
import { ONE, type Exact } from "../money/exact.ts";
import { DAY_MS, HOUR_MS } from "../runtime.ts";
import type { Declined, Mode, Traded } from "./inquiry.ts";
import { isUnpriced, refusal, type Leg, type Need, type Refusal, type Unpriced } from "./leg.ts";
import type { QuotedTrade } from "./market.ts";
import { RISK } from "./risks.ts";
import { chargeOn, grossFor, outsideLimits, type Pricing } from "./tariff.ts";

const PROBE_STALE_AFTER_MS = HOUR_MS;
/** A rate is dated by its day, so it is over five days old from the start of the sixth day after. */
const RATE_STALE_AFTER_MS = 6 * DAY_MS;

function isOnRamp(ramp: Ramp): boolean {
  return ramp.entry.type === "on-ramp";
}

function inputOf(ramp: Ramp): Asset {
  return isOnRamp(ramp) ? ramp.money : ramp.asset;
}

function outputOf(ramp: Ramp): Asset {
  return isOnRamp(ramp) ? ramp.asset : ramp.money;
}

/** A quote server that lists methods, but not the one asked for, would price another. */
function quoteServerFor({ quotes }: Ramp, method: string | undefined): QuoteServer | undefined {
  const pricesAnother = method && quotes?.methods.length && !quotes.methods.some((named) => sameText(named, method));
  return pricesAnother ? undefined : quotes;
}

function anchorRisks(ramp: Ramp, now: number): number {
  return (
    (ramp.status === "degraded" ? RISK.unreliable_anchor : 0) |
    (ramp.regulated ? RISK.regulated_asset : 0) |
    (now - ramp.probedAt > PROBE_STALE_AFTER_MS ? RISK.stale_data : 0)
  );
}

function quoteRefusal(ramp: Ramp, answer: Declined): Refusal {
  return refusal(answer.kind === "refused" ? "quote_refused" : "invalid_quote", ramp, answer.why);
}

function offerFor({ protocols }: Ramp, { context }: QuotedTrade): RampProtocol {
  return protocols.find(({ protocol }) => protocol === context) ?? protocols[0];
}

/** What an on-ramp's quote converts to before its fee: the amount that limits apply to. */
function grossOf(ramp: Ramp, { sell, buy, fee }: QuotedTrade): Exact {
  return fee.asset === ramp.asset ? buy.plus(fee.amount) : buy.times(sell).over(sell.minus(fee.amount));
}

function quotedLeg(
  ramp: Ramp,
  method: string | undefined,
  input: Exact,
  answer: Traded<QuotedTrade>,
  now: number,
): Leg | Refusal {
  const { trade } = answer;
  const [from, to] = [inputOf(ramp), outputOf(ramp)];
  const oversold = trade.sell.isAbove(input);
  const share = oversold ? input.over(trade.sell) : ONE;
  const offer = offerFor(ramp, trade);
  const beyond = outsideLimits(ramp, offer, isOnRamp(ramp) ? grossOf(ramp, trade).times(share) : input);
  if (beyond) return beyond;
  const output = trade.buy.times(share).floor(placesOf(to));
  if (!output.isPositive()) return refusal("fees_exceed_amount", ramp);

  const unsold = input.minus(trade.sell.times(share));
  const fee = trade.fee.amount.times(share).plus(trade.fee.asset === from ? unsold : unsold.over(trade.price));
  if (!(trade.fee.asset === from ? fee : fee.times(trade.price)).isBelow(input))
    return refusal("fees_exceed_amount", ramp);
  return {
    kind: ramp.entry.type,
    source: "sep38",
    asOf: answer.asOf,
    confidence: oversold || trade.context === "sep31" ? "estimated" : "quoted",
    risks: anchorRisks(ramp, now),
    protocol: offer.protocol,
    method: trade.method ?? method ?? ramp.methods[0],
    from,
    to,
    input,
    output,
    rate: ONE.over(trade.price),
    fee: { asset: trade.fee.asset, amount: fee },
    midMarket: undefined,
  };
}

function unquotedLeg(
  ramp: Ramp,
  method: string | undefined,
  input: Exact,
  pricing: Pricing,
  mode: Mode,
  quoteRisk: number,
): Leg | Unpriced {
  if (!ramp.conversion) return refusal("no_exchange_rate", ramp);
  const { rate, midMarket } = ramp.conversion;
  const gross = isOnRamp(ramp) ? input.times(rate) : input;
  const charge = chargeOn(ramp, method, gross, pricing, mode);
  if (isUnpriced(charge)) return charge;
  const net = gross.minus(charge.fee);
  const to = outputOf(ramp);
  const output = (isOnRamp(ramp) ? net : net.times(rate)).floor(placesOf(to));
  if (!output.isPositive()) return refusal("fees_exceed_amount", ramp);

  const marginUnknown = midMarket !== undefined && ramp.entry.fxMarginPercent === undefined;
  return {
    kind: ramp.entry.type,
    source: charge.source,
    asOf: charge.asOf,
    confidence: marginUnknown ? "estimated" : charge.confidence,
    risks:
      quoteRisk |
      anchorRisks(ramp, pricing.now) |
      (charge.source === "fallback" ? RISK.fee_unknown : 0) |
      (marginUnknown ? RISK.fx_unknown : 0) |
      (midMarket && pricing.now - midMarket.datedAt >= RATE_STALE_AFTER_MS ? RISK.stale_data : 0),
    protocol: charge.offer.protocol,
    method: charge.method ?? method ?? charge.offer.terms.methods[0] ?? ramp.methods[0],
    from: inputOf(ramp),
    to,
    input,
    output,
    rate,
    fee: { asset: ramp.asset, amount: charge.fee },
    midMarket,
  };
}

export function priceRamp(
  ramp: Ramp,
  method: string | undefined,
  input: Exact,
  pricing: Pricing,
  mode: Mode,
): Leg | Unpriced {
  const server = quoteServerFor(ramp, method);
  if (!server) return unquotedLeg(ramp, method, input, pricing, mode, 0);
  // Asking would only turn a limit that we can name into a refusal that we cannot.
  const beyond = isOnRamp(ramp) ? [] : ramp.protocols.map((offer) => outsideLimits(ramp, offer, input));
  if (beyond[0] && beyond.every(Boolean)) return beyond[0];

  const answer = pricing.market.quotes(ramp, server, method)("sell", input, mode);
  if (answer.kind === "unanswered") return answer;
  if (answer.kind === "trade") return quotedLeg(ramp, method, input, answer, pricing.now);
  if (answer.kind !== "unavailable") return quoteRefusal(ramp, answer);
  return unquotedLeg(ramp, method, input, pricing, mode, RISK.quote_unavailable);
}

/** Rounds an input up to its last place, and further to what the ramp's minimum asks. `grossPerInput` converts it. */
function needOf(ramp: Ramp, { min }: RampProtocol, exact: Exact, grossPerInput: Exact): Need {
  const places = placesOf(inputOf(ramp));
  const input = exact.ceil(places);
  const least = min?.over(grossPerInput).ceil(places);
  return least?.isAbove(input) ? { kind: "need", input: least, raised: true } : { kind: "need", input, raised: false };
}

/** An off-ramp that refuses to quote a payout may only be keeping to its limits. What it pays at those tells. */
function needAtLimit(
  ramp: Ramp,
  method: string | undefined,
  output: Exact,
  pricing: Pricing,
  mode: Mode,
): Need | Unpriced | undefined {
  if (isOnRamp(ramp)) return undefined;
  const [least, most] = [ramp.protocols[0].min?.ceil(STELLAR_PLACES), ramp.protocols[0].max?.floor(STELLAR_PLACES)];
  const atLeast = least?.isPositive() ? priceRamp(ramp, method, least, pricing, mode) : undefined;
  if (atLeast?.kind === "unanswered") return atLeast;
  if (atLeast && !isUnpriced(atLeast) && !atLeast.output.isBelow(output))
    return { kind: "need", input: atLeast.input, raised: true };
  const atMost = most && priceRamp(ramp, method, most, pricing, mode);
  if (atMost?.kind === "unanswered") return atMost;
  const fallsShort = most && atMost && !isUnpriced(atMost) && atMost.output.isBelow(output);
  return fallsShort
    ? { kind: "refusal", reason: "above_maximum", ramp, limit: { asset: ramp.asset, amount: most } }
    : undefined;
}

/** The least input from which the ramp delivers `output`. Its maximum is left to the forward pricing that follows. */
export function rampNeed(
  ramp: Ramp,
  method: string | undefined,
  output: Exact,
  pricing: Pricing,
  mode: Mode,
): Need | Unpriced {
  const server = quoteServerFor(ramp, method);
  const answer = server && pricing.market.quotes(ramp, server, method)("buy", output, mode);
  if (answer?.kind === "unanswered") return answer;
  if (answer?.kind === "refused") return needAtLimit(ramp, method, output, pricing, mode) ?? quoteRefusal(ramp, answer);
  if (answer?.kind === "invalid") return quoteRefusal(ramp, answer);
  if (answer?.kind === "trade") {
    const { trade } = answer;
    const sell = trade.buy.isBelow(output) ? trade.sell.times(output).over(trade.buy) : trade.sell;
    const grossPerInput = isOnRamp(ramp) ? grossOf(ramp, trade).over(trade.sell) : ONE;
    return needOf(ramp, offerFor(ramp, trade), sell, grossPerInput);
  }

  if (!ramp.conversion) return refusal("no_exchange_rate", ramp);
  const { rate } = ramp.conversion;
  const gross = grossFor(ramp, method, isOnRamp(ramp) ? output : output.over(rate), pricing, mode);
  if (isUnpriced(gross)) return gross;
  const grossPerInput = isOnRamp(ramp) ? rate : ONE;
  return needOf(ramp, gross.offer, gross.amount.over(grossPerInput), grossPerInput);
}
