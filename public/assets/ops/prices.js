import { aside, h, when } from "../page.js";
import { attempt, choice, counted, field, heading } from "./controls.js";
import { MOST_LINES, plot } from "./plot.js";
import { read } from "./session.js";
import { resultsArea, table } from "./table.js";

/** @import { CorridorPrices, PricedCorridors, PriceSeries } from "../../../lib/contract/prices.ts" */

/** A price that has not changed is not stored again for this long. */
const UNCHANGED_PRICE_MS = 3_600_000;

/** @param {string} corridor */
async function costsOf(corridor) {
  const [origin, destination] = corridor.split("-");
  /** @type {PriceSeries[]} */
  const routes = [];
  /** @type {CorridorPrices | undefined} */
  let page;
  do {
    /** @type {CorridorPrices} */
    const next = await read("/ops/prices", { origin, destination, cursor: page?.nextCursor ?? undefined });
    routes.push(...next.routes);
    page = next;
  } while (page.nextCursor);

  const priced = routes.flatMap((route) => route.points.slice(-1).map((last) => ({ ...route, last })));
  // A route that is no longer priced must not lead on the strength of an old price.
  const newest = Math.max(...priced.map(({ last }) => Date.parse(last.at)));
  /** @type {(row: (typeof priced)[number]) => number} */
  const lapsed = ({ last }) => Number(newest - Date.parse(last.at) > UNCHANGED_PRICE_MS);
  const rows = priced.sort((a, b) => lapsed(a) - lapsed(b) || a.last.totalCostPercentage - b.last.totalCostPercentage);
  /** @type {(route: PriceSeries) => string} */
  const nameOf = ({ originAnchor: from, destinationAnchor: to }) =>
    `${from.name} (${from.currency}) → ${to.name} (${to.currency})`;
  /** @type {import("./plot.js").Line[]} */
  const lines = rows.slice(0, MOST_LINES).map((route, index) => ({
    label: `${index + 1}. ${nameOf(route)}`,
    points: route.points.map(({ at, totalCostPercentage }) => [at, totalCostPercentage]),
  }));
  return [
    plot({ title: `Total cost of sending ${page.amountUsd} USD`, unit: "%", lines }),
    rows.length > lines.length &&
      aside(`The plot shows the first ${lines.length} of ${counted(rows.length, "route")}.`),
    table(
      {
        Route: (route) => h("div", {}, nameOf(route), aside(route.routeId)),
        "Latest cost": ({ last }) => `${last.totalCostPercentage}%`,
        Confidence: ({ last }) => last.confidence,
        Priced: ({ last }) => when(last.at),
      },
      rows,
    ),
  ];
}

/** @type {import("./controls.js").View} */
export async function priceHistory() {
  /** @type {PricedCorridors} */
  const { corridors } = await read("/ops/prices", { limit: "1000" });
  const title = heading("Cost by corridor");
  if (corridors.length === 0) return [title, aside("No prices yet. The cron prices the watched corridors.")];
  const corridor = choice(
    Object.fromEntries(corridors.map(({ origin: from, destination: to }) => [`${from}-${to}`, `${from} → ${to}`])),
  );
  const results = resultsArea();
  const show = () => results.show(costsOf(corridor.value)).then(() => `Showing ${corridor.value}.`);
  corridor.addEventListener("change", () => void attempt(show));
  await show();
  return [title, h("div", { class: "panel stack" }, field("Corridor", corridor), results.element)];
}
