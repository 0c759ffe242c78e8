// Draws a comparison: its routes, the providers outside Stellar, and what was left out.
import { amountOf, gapFrom, percent, rate, shortMoney } from "./compare-figures.js";
import { askToSend } from "./compare-form.js";
import { announce, aside, byId, h, money, when } from "./page.js";
import { newsOf, routeCard, settingOf } from "./route-card.js";

/** @import { Alternative, Comparison } from "../../lib/contract/comparison.ts" */
/** @import { Query } from "./compare-form.js" */
/** @import { Setting } from "./route-card.js" */

const WAITING = "Comparing routes…";

const results = byId("results", HTMLElement);
const provisional = byId("provisional", HTMLElement);

/** @type {(id: string, items: HTMLElement[]) => void} */
function fill(id, items) {
  const list = byId(id, HTMLElement);
  list.replaceChildren(...items);
  (list.closest("section") ?? list).hidden = items.length === 0;
}

/** Dims figures that no longer answer the form. */
export const markOutdated = () => results.setAttribute("aria-busy", "true");

/** A screen reader would repeat the sentence each time that it is written. */
function sayWaiting() {
  if (byId("status", HTMLElement).textContent !== WAITING) announce(WAITING);
}

export function showWaiting() {
  sayWaiting();
  if (provisional.hidden) markOutdated();
}

export function clearResults() {
  for (const id of ["least", "routes", "alternatives", "exclusions"]) fill(id, []);
  provisional.hidden = true;
  results.removeAttribute("aria-busy");
}

/** @type {(alternative: Alternative, setting: Setting) => HTMLElement} */
function alternativeOf({ name, sendAmount, receivedAmount, feeAmount, totalCostPercentage, asOf }, setting) {
  const { meta, best } = setting;
  const [sent, received] = [`iso4217:${meta.sendCurrency}`, `iso4217:${meta.receiveCurrency}`];
  const figure = sendAmount === undefined ? amountOf(received, receivedAmount) : amountOf(sent, sendAmount);
  const gap = best && gapFrom(figure, newsOf(best, setting));
  const cost = totalCostPercentage === null ? "" : `, total cost ${percent(totalCostPercentage)}`;
  return h(
    "li",
    {},
    h(
      "p",
      { class: "spread" },
      h("strong", {}, name),
      h("strong", {}, sendAmount === undefined ? `${money(figure)} arrives` : `You pay ${money(figure)}`),
    ),
    aside(
      `${gap ? `${gap} than the best price above. ` : ""}Fee ${money(amountOf(sent, feeAmount))}${cost}. As of ${when(asOf)}.`,
    ),
  );
}

/** @param {NonNullable<Comparison["meta"]["leastAmount"]>} least */
function offerOf({ amount, currency }) {
  const asset = `${/^[A-Z]{3}$/.test(currency) ? "iso4217" : "stellar"}:${currency}`;
  const button = h("button", { type: "button", class: "primary" }, `Compare for ${money({ asset, amount })}`);
  button.addEventListener("click", () => askToSend(amount));
  return button;
}

/** @type {(comparison: Comparison, setting: Setting) => string} */
function summaryOf({ routes, meta }, setting) {
  const { best } = setting;
  const midMarket = best?.midMarketRate;
  return [
    meta.noRouteReason
      ? `No route. ${meta.noRouteReason}`
      : `${routes.length} ${routes.length === 1 ? "route" : "routes"}.`,
    best &&
      `At the best price ${meta.amount === null ? "you pay" : "the recipient gets"} ${best.confidence === "estimated" ? "about " : ""}${(meta.amount === null ? money : shortMoney)(newsOf(best, setting))}.`,
    midMarket &&
      meta.sendCurrency !== meta.receiveCurrency &&
      `Mid-market: 1 ${meta.sendCurrency} = ${rate(midMarket)} ${meta.receiveCurrency} on ${meta.midMarket?.date}.`,
    best?.risks.includes("price_remembered") && "That is worked out from recent prices.",
    meta.degraded && "The list of anchors may be out of date.",
  ]
    .filter(Boolean)
    .join(" ");
}

/**
 * Shows figures from memory until the live ones come. They are not announced, and no transfer starts from them.
 * @type {(comparison: Comparison, query: Query) => void}
 */
export function showGlance(comparison, query) {
  const setting = settingOf(comparison, query);
  clearResults();
  fill(
    "routes",
    comparison.routes.map((route) => routeCard(route, setting, () => aside("Checking the live price…"))),
  );
  provisional.hidden = false;
  // The summary of the last amount would contradict these cards.
  sayWaiting();
}

/** @type {(comparison: Comparison, query: Query) => void} */
export function showResults(comparison, query) {
  const { routes, alternatives = [], meta } = comparison;
  const setting = settingOf(comparison, query);
  fill("least", meta.leastAmount ? [offerOf(meta.leastAmount)] : []);
  fill(
    "routes",
    routes.map((route) => routeCard(route, setting)),
  );
  fill(
    "alternatives",
    alternatives.map((alternative) => alternativeOf(alternative, setting)),
  );
  fill(
    "exclusions",
    meta.excluded.map(({ message }) => h("li", {}, message)),
  );
  provisional.hidden = true;
  results.removeAttribute("aria-busy");
  announce(summaryOf(comparison, setting));
}
