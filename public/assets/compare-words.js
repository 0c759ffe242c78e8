// The API's codes, in a sender's words.

/** @import { Confidence, LegJson, Risk } from "../../lib/contract/comparison.ts" */

/** @type {Record<Confidence, string>} */
export const SURENESS = {
  quoted: "Live price: every step was quoted for this amount just now.",
  published: "Listed price: worked out from published fees.",
  estimated: "Estimate: part of this price is our guess, so less may arrive.",
};

/** @type {Record<Risk, string>} */
export const RISKS = {
  quote_unavailable: "An anchor did not give its live price.",
  fee_unknown: "An anchor does not disclose its fee.",
  fx_unknown: "An anchor does not disclose its exchange rate.",
  high_cost: "A fifth or more of the money is lost on the way.",
  off_market_price: "The rate is far better than the market's. Check it before you rely on it.",
  stale_data: "Some of these figures are old.",
  unreliable_anchor: "An anchor failed its last check.",
  regulated_asset: "Its token needs the issuer's approval for each payment.",
  coverage_unconfirmed: "Nobody has confirmed in the past year that an anchor still serves this country.",
  raised_to_minimum: "An anchor's minimum makes you send more than is needed.",
  price_may_vary_by_customer: "An anchor gave this price to our own login. Yours may differ.",
  rate_disputed: "Our sources disagree on the mid-market rate, so we used the one that pays less.",
  pays_less_than_listed: "An anchor has lately paid less than it lists, so we show what it paid.",
  price_remembered: "This is worked out from recent prices for other amounts. The live price may differ.",
};

/** @type {Record<LegJson["source"], string>} */
export const SOURCES = {
  operator: "A live quote from this service's own price source",
  sep38: "The anchor's live quote",
  sep24: "The anchor's published fees",
  sep6: "The anchor's published fees",
  sep31: "The partner's published fee",
  "fee-endpoint": "The anchor's live fee",
  catalog: "Fees on file with this service",
  observed: "Measured from recent transfers",
  fallback: "Our guess at an undisclosed fee",
  dex: "The Stellar market's live price",
  cctp: "Circle's live fee, without gas",
};

/** Anchors name their own methods, so one that is not known here is shown as it was given. */
const PAYOUTS = Object.entries({
  "Cash pick-up": /^cash([ _-]?(pick[ _-]?up|out))?$/i,
  "Mobile money": /mobile|momo|m-?pesa|gcash/i,
  "Bank account": /^(bank([ _-]?(account|transfer|deposit))?|wire|swift|sepa|ach|spei|pix|iban|cbu)$/i,
});

/** @param {string | null} method */
export function payoutOf(method) {
  if (!method) return "The anchor does not say";
  const kind = PAYOUTS.find(([, names]) => names.test(method))?.[0];
  if (!kind) return method;
  return /^(cash|bank|mobile)/i.test(method) ? kind : `${kind} (${method})`;
}
