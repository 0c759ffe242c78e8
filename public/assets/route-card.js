import { aside, badge, h, money, when } from "./page.js";

/** @import { Confidence, LegJson, Risk, Route } from "../../lib/contract/comparison.ts" */

/** @type {Record<Confidence, string>} */
const SURENESS = {
  quoted: "Live price: every step was quoted for this amount just now.",
  published: "Listed price: worked out from published fees.",
  estimated: "Estimate: part of this price is our guess, so less may arrive.",
};

/** @type {Record<Risk, string>} */
const RISKS = {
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
};

/** @type {Record<LegJson["source"], string>} */
const SOURCES = {
  operator: "A live quote from this service's own price source",
  sep38: "The anchor's live quote",
  sep24: "The anchor's published fees",
  sep6: "The anchor's published fees",
  "fee-endpoint": "The anchor's live fee",
  catalog: "Fees on file with this service",
  observed: "Measured from recent transfers",
  fallback: "Our guess at an undisclosed fee",
  dex: "The Stellar market's live price",
};

/** @type {(value: number) => string} */
const percent = (value) => `${value.toFixed(2)}%`;

/** @type {(route: Route, fullScale: number) => HTMLElement} */
function costOf({ feePercentage, totalCostPercentage: total, fxMarginPercentage: margin }, fullScale) {
  if (total === null || margin === null)
    return aside(`Fees ${percent(feePercentage)}. There is no mid-market rate to compare with.`);
  /** @type {(kind: string, share: number) => HTMLElement} */
  const segment = (kind, share) => {
    const element = h("span", { class: kind });
    element.style.width = `${(100 * Math.max(0, share)) / fullScale}%`;
    return element;
  };
  /** @type {(kind: string, text: string) => HTMLElement} */
  const key = (kind, text) => h("span", {}, h("span", { class: `key ${kind}` }), text);
  return h(
    "div",
    {},
    h(
      "p",
      {},
      h("strong", {}, percent(Math.abs(total))),
      total < 0 ? " better than mid-market" : " total cost against mid-market",
    ),
    h(
      "div",
      { class: "bar", "aria-hidden": "true" },
      segment("fee", feePercentage),
      segment("margin", total - feePercentage),
    ),
    h(
      "p",
      { class: "soft legend" },
      key("fee", `Fees ${percent(feePercentage)}`),
      key("margin", `Exchange margin ${percent(margin)}`),
    ),
  );
}

/** @type {(leg: LegJson, route: Route) => HTMLElement} */
function legOf({ kind, source, method, from, to, fee, asOf, midMarket }, { originAnchor, destinationAnchor }) {
  const step = {
    "on-ramp": `Pay in at ${originAnchor?.name}`,
    bridge: "Convert on Stellar",
    "off-ramp": `Pay out by ${destinationAnchor?.name}`,
  }[kind];
  return h(
    "li",
    {},
    h(
      "p",
      { class: "spread" },
      h("strong", {}, step + (method ? ` (${method})` : "")),
      `${money(from)} → ${money(to)}`,
    ),
    aside(
      `${kind === "bridge" ? "" : `Fee ${money(fee)}. `}${SOURCES[source]}, ${when(asOf)}.${midMarket ? ` Converted from the mid-market rate of ${midMarket.date}.` : ""}`,
    ),
  );
}

/**
 * @param {Route} route
 * @param {number} fullScale The cost, in percent, that fills the bar.
 * @param {boolean} open Whether the legs start unfolded.
 */
export function routeCard(route, fullScale, open) {
  const [first, last] = [route.legs[0], route.legs.at(-1)];
  const estimated = route.confidence === "estimated";
  const badges = [
    ...(route.recommended ? [badge("Recommended", "good")] : []),
    ...route.tags.map((tag) => badge(tag === "cheapest" ? "Cheapest" : "Fastest")),
    ...(estimated ? [badge("Estimate", "warn")] : []),
  ];
  const headline = h(
    "div",
    {},
    h(
      "h2",
      { class: "names" },
      `${route.originAnchor?.name ?? "Your wallet"} → ${route.destinationAnchor?.name ?? "Your wallet"}`,
    ),
    last && h("p", { class: "arrives" }, `${estimated ? "about " : ""}${money(last.to)}`),
    first &&
      aside(
        `arrives for ${money(first.from)}, ${route.estimatedMinutes === null ? "time unknown" : `in about ${route.estimatedTime}`}`,
      ),
  );
  const risks =
    route.risks.length > 0 && h("ul", { class: "risks" }, ...route.risks.map((risk) => h("li", {}, RISKS[risk])));
  return h(
    "li",
    { class: `panel card route${route.recommended ? " recommended" : ""}` },
    h("div", { class: "stack" }, headline, badges.length > 0 && h("p", { class: "badges" }, ...badges)),
    h("div", { class: "stack" }, costOf(route, fullScale), aside(SURENESS[route.confidence]), risks),
    h(
      "details",
      open ? { open: "" } : {},
      h("summary", {}, "Steps and sources"),
      h("ol", { class: "lines" }, ...route.legs.map((leg) => legOf(leg, route))),
    ),
  );
}
