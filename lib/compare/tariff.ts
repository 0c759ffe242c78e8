// Which fee a ramp charges outside SEP-38, and the limits that go with it.
import type { FeeTerms, RampProtocol, Ramp } from "../catalog/ramp.ts";
import type { Confidence } from "../contract/comparison.ts";
import { STELLAR_PLACES } from "../money/asset.ts";
import { ONE, type Exact } from "../money/exact.ts";
import type { Lookup, Mode } from "./inquiry.ts";
import { refusal, UNANSWERED, type Leg, type Refusal, type Unanswered, type Unpriced } from "./leg.ts";
import type { ChargedFee, Market } from "./market.ts";

const MAX_FEE_QUESTIONS = 6;

/** What every leg of one comparison is priced with. */
export interface Pricing {
  readonly market: Market;
  readonly fallbackFee: FeeTerms;
  readonly now: number;
}

export interface Charge {
  readonly kind: "charge";
  readonly source: Leg["source"];
  readonly confidence: Confidence;
  readonly offer: RampProtocol;
  readonly fee: Exact;
  readonly asOf: string;
  readonly method: string | undefined;
}

/** The least amount before the fee that leaves a given amount after it. */
export interface Gross {
  readonly kind: "gross";
  readonly amount: Exact;
  readonly offer: RampProtocol;
}

export function outsideLimits(ramp: Ramp, { min, max }: RampProtocol, gross: Exact): Refusal | undefined {
  if (min && gross.isBelow(min))
    return { kind: "refusal", reason: "below_minimum", ramp, limit: { asset: ramp.asset, amount: min } };
  if (max && gross.isAbove(max))
    return { kind: "refusal", reason: "above_maximum", ramp, limit: { asset: ramp.asset, amount: max } };
  return undefined;
}

/** The terms that need no call: the anchor's own, else the operator's, else the guess. */
function knownTerms(ramp: Ramp, pricing: Pricing): { source: Leg["source"]; offer: RampProtocol; terms: FeeTerms } {
  const offer = ramp.protocols.find(({ publishedFee }) => publishedFee);
  if (offer?.publishedFee) return { source: offer.protocol, offer, terms: offer.publishedFee };
  const { catalogFee } = ramp;
  return {
    source: catalogFee ? "catalog" : "fallback",
    offer: ramp.protocols[0],
    terms: catalogFee ?? pricing.fallbackFee,
  };
}

export function chargeOn(
  ramp: Ramp,
  method: string | undefined,
  gross: Exact,
  pricing: Pricing,
  mode: Mode,
): Charge | Unpriced {
  for (const offer of ramp.feeEndpoints) {
    const beyond = outsideLimits(ramp, offer, gross);
    if (beyond) return beyond;
    const amount = gross.floor(STELLAR_PLACES);
    if (!amount.isPositive()) return refusal("fees_exceed_amount", ramp);
    const answer = pricing.market.fees(ramp, offer, method)("sell", amount, mode);
    if (answer.kind === "unanswered") return answer;
    if (answer.kind !== "trade") continue;
    const { trade, asOf } = answer;
    return {
      kind: "charge",
      source: "fee-endpoint",
      confidence: "quoted",
      offer,
      fee: trade.fee,
      asOf,
      method: trade.method,
    };
  }
  const { source, offer, terms } = knownTerms(ramp, pricing);
  return (
    outsideLimits(ramp, offer, gross) ?? {
      kind: "charge",
      source,
      confidence: source === "fallback" ? "estimated" : "published",
      offer,
      fee: terms.fixed.plus(gross.times(terms.share)).max(terms.minimum),
      asOf: ramp.probedAtIso,
      method: undefined,
    }
  );
}

/**
 * `/fee` only answers forwards, so the amount is found by asking until it covers its own fee.
 * A percentage would take many steps that way, so the third question follows the line through the first two answers.
 */
function searchFee(
  fees: Lookup<ChargedFee>,
  offer: RampProtocol,
  net: Exact,
  mode: Mode,
): Gross | Unanswered | undefined {
  let amount = offer.min ? net.max(offer.min.ceil(STELLAR_PLACES)) : net;
  let first: { amount: Exact; fee: Exact } | undefined;
  let least: Gross | undefined;
  for (let asked = 0; asked < MAX_FEE_QUESTIONS; asked++) {
    const answer = fees("sell", amount, mode);
    if (answer.kind === "unanswered") return UNANSWERED;
    if (answer.kind !== "trade") return least;
    const { fee } = answer.trade;
    let next = net.plus(fee).ceil(STELLAR_PLACES);
    if (!next.isAbove(amount)) {
      // Where the minimum alone covers it, the caller is told the lesser amount and raises it.
      if (asked === 0 || next.equals(amount)) return { kind: "gross", amount: next, offer };
      if (!least || amount.isBelow(least.amount)) least = { kind: "gross", amount, offer };
    }
    if (first && asked === 1) {
      const slope = fee.minus(first.fee).over(amount.minus(first.amount));
      if (slope.isPositive() && slope.plus(slope).isBelow(ONE)) {
        next = net.plus(fee).minus(slope.times(amount)).over(ONE.minus(slope)).ceil(STELLAR_PLACES);
      }
    }
    first ??= { amount, fee };
    amount = next;
  }
  return least ?? { kind: "gross", amount, offer };
}

export function grossFor(
  ramp: Ramp,
  method: string | undefined,
  net: Exact,
  pricing: Pricing,
  mode: Mode,
): Gross | Unpriced {
  for (const offer of ramp.feeEndpoints) {
    const found = searchFee(pricing.market.fees(ramp, offer, method), offer, net.ceil(STELLAR_PLACES), mode);
    if (found) return found;
  }
  const { offer, terms } = knownTerms(ramp, pricing);
  if (!terms.share.isBelow(ONE)) return refusal("fees_exceed_amount", ramp);
  const amount = net.plus(terms.fixed).over(ONE.minus(terms.share)).max(net.plus(terms.minimum));
  return { kind: "gross", amount, offer };
}
