import { amountOf, gapFrom, percent, rate, shortMoney } from "./compare-figures.js";
import { payoutOf, RISKS, SOURCES, SURENESS } from "./compare-words.js";
import { aside, badge, h, labelOf, money, when } from "./page.js";

/** @import { AmountJson, Comparison, LegJson, Route } from "../../lib/contract/comparison.ts" */

/**
 * @typedef {object} Setting What a card needs to know of the comparison around it.
 * @property {import("./compare-form.js").Query} query
 * @property {Comparison["meta"]} meta
 * @property {Route | undefined} best The route with the best price that can be relied on.
 * @property {number} fullScale The cost, in percent, that fills the bar.
 */

/** The bar's least full scale, in percent, so that a cheap route does not fill it. */
const MIN_COST_SCALE = 3;

/** @type {(comparison: Comparison, query: Setting["query"]) => Setting} */
export function settingOf({ routes, meta }, query) {
  // A very costly route overflows its bar, so that it does not flatten the others'.
  const costs = routes
    .filter(({ risks }) => !risks.includes("high_cost"))
    .map((route) => Math.max(route.feePercentage, route.totalCostPercentage ?? 0));
  const best = routes.find(({ tags }) => tags.includes("cheapest")) ?? routes[0];
  return { query, meta, best, fullScale: Math.max(MIN_COST_SCALE, ...costs) };
}

/** @type {(from: string, to: string) => (string | HTMLElement)[]} */
const arrow = (from, to) => [from, h("span", { role: "img", "aria-label": "to" }, " → "), to];

/**
 * A route from a wallet to a wallet in one asset has no legs.
 * @type {(route: Route, setting: Setting) => { sent: AmountJson, received: AmountJson }}
 */
const endsOf = ({ legs, sendAmount, receivedAmount }, { query }) => ({
  sent: legs[0]?.from ?? amountOf(`stellar:${query.sendAsset}`, sendAmount),
  received: legs.at(-1)?.to ?? amountOf(`stellar:${query.receiveAsset}`, receivedAmount),
});

/**
 * The figure that the visitor did not give.
 * @type {(route: Route, setting: Setting) => AmountJson}
 */
export const newsOf = (route, setting) => endsOf(route, setting)[setting.query.amount ? "received" : "sent"];

/** @type {(route: Route, fullScale: number) => HTMLElement} */
function costOf({ feePercentage, totalCostPercentage: total, fxMarginPercentage: margin, confidence }, fullScale) {
  const isGuess = confidence === "estimated";
  if (total === null || margin === null) return aside("There is no mid-market rate to compare with.");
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
      h("strong", { class: "cost" }, (isGuess ? "About " : "") + percent(Math.abs(total))),
      total < 0 ? " better than mid-market" : " total cost against mid-market",
    ),
    h(
      "div",
      { class: "bar", "aria-hidden": "true" },
      ...(isGuess
        ? [segment("guess", total)]
        : [segment("fee", feePercentage), segment("margin", total - feePercentage)]),
    ),
    // How a guess divides between fees and margin is not known.
    !isGuess &&
      h(
        "p",
        { class: "soft legend" },
        key("fee", `Fees ${percent(feePercentage)}`),
        key("margin", `Exchange margin ${percent(margin)}`),
      ),
  );
}

/** @type {(leg: LegJson, route: Route) => HTMLElement} */
function legOf({ kind, source, method, from, to, fee, asOf, samples, midMarket }, { originAnchor, destinationAnchor }) {
  const step = {
    "on-ramp": `Pay in at ${originAnchor?.name}`,
    "cross-chain": "Bring to Stellar",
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
      h("span", {}, ...arrow(shortMoney(from), shortMoney(to))),
    ),
    aside(
      `${kind === "bridge" ? "" : `Fee ${shortMoney(fee)}. `}${SOURCES[source]}${samples ? ` (${samples})` : ""}, ${when(asOf)}.${midMarket ? ` Converted from the mid-market rate of ${midMarket.date}.` : ""}`,
    ),
  );
}

/** @type {(route: Route, setting: Setting) => HTMLElement} */
function headlineOf(route, setting) {
  const { sent, received } = endsOf(route, setting);
  const { best, query } = setting;
  const about = route.confidence === "estimated" ? "about " : "";
  const restsOnGuess = about !== "" || best?.confidence === "estimated";
  const gap = best && route !== best && gapFrom(newsOf(route, setting), newsOf(best, setting));
  return h(
    "div",
    {},
    aside(query.amount ? `For ${money(sent)}, the recipient gets` : `For ${shortMoney(received)} to arrive, you pay`),
    h("p", { class: "arrives" }, about + (query.amount ? shortMoney(received) : money(sent))),
    route !== best &&
      h(
        "p",
        { class: "gap" },
        gap ? `${gap} than the best price${restsOnGuess ? ", if our guess holds" : ""}` : "The same as the best price",
      ),
  );
}

/** @type {(route: Route, setting: Setting) => string} */
function reasonFor(route, { query, best }) {
  if (route.risks.includes("price_remembered")) return "It comes first on the prices that we saw lately.";
  if (route.confidence === "estimated")
    return "No anchor here discloses its whole price, and this is the first of our estimates.";
  if (route === best)
    return `Of the routes with a known price, it ${query.amount ? "gets the most money there" : "costs you the least"}${route.tags.includes("fastest") ? ", and it is the fastest" : ""}.`;
  if (query.sort === "fastest") return "Of the routes with a known price, it is the fastest.";
  const merits = [
    (route.estimatedMinutes ?? Infinity) < (best?.estimatedMinutes ?? Infinity) && "is faster",
    route.risks.length < (best?.risks.length ?? 0) && "has fewer warnings",
    route.escrow && !best?.escrow && "holds the money in escrow",
  ].filter((merit) => merit !== false);
  return merits.length > 0
    ? `It ${new Intl.ListFormat("en").format(merits)}, which outweighs the difference from the best price.`
    : "It has the best balance of price, speed and risk.";
}

/** @type {(route: Route, setting: Setting) => HTMLElement} */
function factsOf(route, setting) {
  const { sent, received } = endsOf(route, setting);
  const [from, to] = [labelOf(sent.asset), labelOf(received.asset)];
  const isGuess = route.confidence === "estimated";
  /** @type {(figure: string, isOurs: boolean) => string} */
  const hedged = (figure, isOurs) => (isOurs ? `${figure} (our guess)` : isGuess ? `about ${figure}` : figure);
  const facts = {
    Fee: hedged(shortMoney(amountOf(sent.asset, route.feeAmount)), route.risks.includes("fee_unknown")),
    Rate:
      from !== to &&
      hedged(`1\u00a0${from} = ${rate(route.exchangeRate)}\u00a0${to}`, route.risks.includes("fx_unknown")),
    Payout: route.destinationAnchor ? payoutOf(route.legs.at(-1)?.method ?? null) : "Stellar wallet",
    Time: route.estimatedMinutes === null ? "Unknown" : `About ${route.estimatedTime}`,
  };
  return h(
    "dl",
    { class: "route-facts" },
    ...Object.entries(facts).flatMap(([name, value]) => (value ? [h("dt", {}, name), h("dd", {}, value)] : [])),
  );
}

/** @type {(route: Route, setting: Setting, titleId: string) => HTMLElement} */
function linkOf(route, setting, titleId) {
  const search = new URLSearchParams({
    request: JSON.stringify(setting.query),
    routeId: route.id,
    minReceivedAmount: endsOf(route, setting).received.amount,
  });
  return h(
    "a",
    { class: "onward", href: `/send?${search.toString()}`, "aria-describedby": titleId },
    setting.meta.network === "sandbox" ? "Try this transfer" : "How to send this",
  );
}

/** @type {(route: Route, setting: Setting, onward?: typeof linkOf) => HTMLElement} */
export function routeCard(route, setting, onward = linkOf) {
  const isCostly = route.risks.includes("high_cost");
  const titleId = `title-${route.id}`;
  const badges = [
    route.recommended && badge("Recommended", "good"),
    ...route.tags.map((tag) => badge(tag === "cheapest" ? "Best price" : "Fastest")),
    route.confidence === "estimated" && badge("Estimate", "warn"),
    isCostly && badge("Very costly", "bad"),
  ];
  const names = arrow(route.originAnchor?.name ?? "Your wallet", route.destinationAnchor?.name ?? "A Stellar wallet");
  return h(
    "li",
    { class: `panel card route${route.recommended ? " recommended" : ""}${isCostly ? " costly" : ""}` },
    h("div", { class: "spread whole" }, h("h3", { id: titleId }, ...names), h("p", { class: "badges" }, ...badges)),
    h(
      "div",
      { class: "stack" },
      headlineOf(route, setting),
      route.recommended && h("p", { class: "reason" }, `Why we recommend it: ${reasonFor(route, setting)}`),
      factsOf(route, setting),
    ),
    h(
      "div",
      { class: "stack" },
      costOf(route, setting.fullScale),
      aside(SURENESS[route.confidence]),
      route.risks.length > 0 && h("ul", { class: "risks" }, ...route.risks.map((risk) => h("li", {}, RISKS[risk]))),
      onward(route, setting, titleId),
    ),
    route.legs.length > 0 &&
      h(
        "details",
        { class: "whole" },
        h("summary", { "aria-describedby": titleId }, "Steps and sources"),
        h("ol", { class: "lines" }, ...route.legs.map((leg) => legOf(leg, route))),
      ),
  );
}
