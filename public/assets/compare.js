// Asks the service what the form says, and keeps the address in step.
import { markAmountInvalid, offerCountries, readQuery, whenAsked, writeQuery } from "./compare-form.js";
import { msUntilFree, spend } from "./compare-pace.js";
import { clearResults, markOutdated, showGlance, showResults, showWaiting } from "./compare-results.js";
import { announce, api, ApiError, showNetwork } from "./page.js";

/** @import { Country, Health } from "../../lib/contract/catalog.ts" */
/** @import { Comparison } from "../../lib/contract/comparison.ts" */
/** @import { Query } from "./compare-form.js" */

/** @type {AbortController | undefined} */
let pending;
let glancesAsked = 0;
/** The turn of the newest glance that was drawn or overtaken. An older one is dropped when it arrives. */
let glanceShown = 0;
/** The question whose live answer is on show, as JSON. */
let settled = "";
let hasCountries = false;
let addressIsDraft = false;

/** @type {(query: Query) => string} */
const allButAmount = (query) => JSON.stringify({ ...query, amount: undefined, receiveAmount: undefined });
const addressQuery = () => Object.fromEntries(new URLSearchParams(location.search));

/**
 * The pauses in typing one amount make one entry in the history.
 * @type {(query: Query, isDraft: boolean) => void}
 */
function remember(query, isDraft) {
  const search = `?${new URLSearchParams(query).toString()}`;
  const isNew = search !== location.search;
  if (addressIsDraft && allButAmount(query) === allButAmount(addressQuery())) history.replaceState(null, "", search);
  else if (isNew) history.pushState(null, "", search);
  addressIsDraft = isDraft && (isNew || addressIsDraft);
}

/** @type {(request: object, signal?: AbortSignal) => Promise<Comparison>} */
async function ask(request, signal) {
  spend();
  /** @type {Comparison} */
  const comparison = await api("/compare-routes", {
    method: "POST",
    body: JSON.stringify(request),
    signal: signal ?? null,
  });
  signal?.throwIfAborted();
  return comparison;
}

/** A glance is left to arrive, or fast typing on a slow line would never draw one. */
function edit() {
  pending?.abort();
  markOutdated();
}

/** Draws what the service remembers. Where that fails or finds no route, the live answer will say why. */
async function glance() {
  const query = readQuery();
  if (query instanceof Error || JSON.stringify(query) === settled || msUntilFree("glance") > 0) return;
  const turn = ++glancesAsked;
  const comparison = await ask({ ...query, instant: true }).catch(() => undefined);
  if (!comparison?.routes.length || turn <= glanceShown) return;
  glanceShown = turn;
  settled = "";
  showGlance(comparison, query);
  if (JSON.stringify(readQuery()) !== JSON.stringify(query)) markOutdated();
}

/** @param {(query: Query) => void} record Puts the query in the address. */
async function compare(record) {
  pending?.abort();
  const { signal } = (pending = new AbortController());
  const query = readQuery();
  try {
    if (query instanceof Error) throw query;
    record(query);
    showWaiting();
    const waitMs = msUntilFree("live");
    if (waitMs > 0) await new Promise((resolve) => setTimeout(resolve, waitMs));
    signal.throwIfAborted();
    const comparison = await ask(query, signal);
    glanceShown = glancesAsked;
    settled = JSON.stringify(query);
    showNetwork(comparison.meta.network);
    showResults(comparison, query);
  } catch (error) {
    if (signal.aborted) return;
    glanceShown = glancesAsked;
    settled = "";
    clearResults();
    if (!(error instanceof ApiError) || !/^(amount|receiveAmount)$/.test(error.body.field ?? ""))
      return announce(error);
    markAmountInvalid();
    announce(new Error(error.message.replace(/^(amount|receiveAmount)/, "The amount")));
  }
}

function followAddress() {
  addressIsDraft = false;
  glanceShown = glancesAsked;
  edit();
  writeQuery(addressQuery());
  return compare((query) => history.replaceState(null, "", `?${new URLSearchParams(query).toString()}`));
}

async function start() {
  try {
    /** @type {[Health, Country[]]} */
    const [health, countries] = await Promise.all([api("/health"), api("/anchors/countries")]);
    showNetwork(health.network);
    if (countries.length === 0)
      return announce(
        health.ready
          ? "No anchor is in service just now."
          : "The anchors are still being checked. Press Compare to try again.",
      );
    offerCountries(countries);
    hasCountries = true;
    await followAddress();
  } catch (error) {
    announce(error);
  }
}

whenAsked({
  edit,
  glance: () => void (hasCountries && glance()),
  ask: (isDraft) => void (hasCountries ? compare((query) => remember(query, isDraft)) : start()),
});
addEventListener("popstate", () => void (hasCountries && followAddress()));
void start();
