// The form's fields, to and from a compare request. Nothing here calls the service.
import { readAmount, writeAmount } from "./compare-amount.js";
import { byId, money } from "./page.js";

/** @import { Country } from "../../lib/contract/catalog.ts" */
/** @typedef {Record<string, string>} Query A compare request, whose fields are also the address's parameters. */

const WALLET = "wallet";
const TYPING_PAUSE_MS = 400;
const GLANCE_EVERY_MS = 150;

const form = byId("query", HTMLFormElement);
const fixed = byId("fixed", HTMLSelectElement);
const sort = byId("sort", HTMLSelectElement);
const amount = byId("amount", HTMLInputElement);
const understood = byId("understood", HTMLElement);
const FROM = {
  select: byId("from", HTMLSelectElement),
  country: "origin",
  currency: "sendCurrency",
  asset: "sendAsset",
  usual: "US",
};
const TO = {
  select: byId("to", HTMLSelectElement),
  country: "destination",
  currency: "receiveCurrency",
  asset: "receiveAsset",
  usual: "MX",
};
/** @typedef {typeof FROM} Side */

/** @type {(side: Side, countries: Country[]) => void} */
function fill({ select }, countries) {
  const options = countries
    .toSorted((left, right) => left.name.localeCompare(right.name))
    .flatMap(({ code, name, currencies }) =>
      currencies.map((currency) => new Option(`${name} (${currency})`, `${code} ${currency}`)),
    );
  select.replaceChildren(...options, new Option("A Stellar wallet (USDC)", `${WALLET} USDC`));
  select.disabled = false;
}

/** @param {Country[]} countries */
export function offerCountries(countries) {
  fill(
    FROM,
    countries.filter(({ canSend }) => canSend),
  );
  fill(
    TO,
    countries.filter(({ canReceive }) => canReceive),
  );
}

/** @type {(side: Side, query: Query) => void} */
function choose({ select, country, currency, asset, usual }, query) {
  const place = query[asset] ? WALLET : query[country]?.toUpperCase();
  const unit = query[asset] ?? query[currency]?.toUpperCase();
  const option = [...select.options].find(({ value }) =>
    place && unit ? value === `${place} ${unit}` : value.startsWith(`${place ?? usual} `),
  );
  if (option || !place) select.selectedIndex = option?.index ?? 0;
  // A link to a place that is not served must not quietly show the prices of another.
  else select.add(new Option(unit ? `${place} (${unit})` : place, `${place} ${unit ?? ""}`, false, true));
}

/** @param {Query} query */
export function writeQuery(query) {
  choose(FROM, query);
  choose(TO, query);
  fixed.value = query.receiveAmount ? "receiveAmount" : "amount";
  amount.value = writeAmount(query[fixed.value] ?? amount.defaultValue);
  sort.value = query.sort ?? "";
  if (sort.selectedIndex < 0) sort.selectedIndex = 0;
}

/** @type {(side: Side) => Query} */
function fieldsOf({ select, country, currency, asset }) {
  const [place = "", unit = ""] = select.value.split(" ");
  return place === WALLET ? { [asset]: unit } : { [country]: place, ...(unit && { [currency]: unit }) };
}

/** Shows beside the field what was understood, or why nothing was. */
function understand() {
  const [place, unit = ""] = (fixed.value === "amount" ? FROM : TO).select.value.split(" ");
  const reading = readAmount(amount.value, unit);
  byId("unit", HTMLElement).textContent = unit && `(${unit})`;
  amount.setAttribute("aria-invalid", String("problem" in reading));
  if ("problem" in reading) understood.textContent = "";
  else {
    const asset = `${place !== WALLET && /^[A-Z]{3}$/.test(unit) ? "iso4217" : "stellar"}:${unit}`;
    understood.textContent = `Read as ${money({ asset, amount: reading.amount })}. ${reading.note ?? ""}`;
  }
  return reading;
}

/** @returns {Query | Error} */
export function readQuery() {
  const reading = understand();
  if ("problem" in reading) return new Error(reading.problem);
  return { ...fieldsOf(FROM), ...fieldsOf(TO), [fixed.value]: reading.amount, sort: sort.value };
}

export const markAmountInvalid = () => amount.setAttribute("aria-invalid", "true");

/** @param {string} sendAmount */
export function askToSend(sendAmount) {
  fixed.value = "amount";
  amount.value = writeAmount(sendAmount);
  // The button that asked for this is about to go, and the keyboard's place would go with it.
  amount.focus();
  form.requestSubmit();
}

/**
 * @param {object} listeners
 * @param {() => void} listeners.edit Hears of every change at once.
 * @param {() => void} listeners.glance Is called now and then while the typing goes on.
 * @param {(isDraft: boolean) => void} listeners.ask A draft is an amount that may still be half typed.
 */
export function whenAsked({ edit, glance, ask }) {
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let pause;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let nextGlance;
  const stopTimers = () => {
    for (const timer of [pause, nextGlance]) clearTimeout(timer);
    nextGlance = undefined;
  };
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    stopTimers();
    ask(false);
  });
  form.addEventListener("input", ({ target }) => {
    understand();
    edit();
    // Any other choice is drawn only once it is in the address, or Back would skip the result before it.
    if (target === amount)
      nextGlance ??= setTimeout(() => {
        nextGlance = undefined;
        glance();
      }, GLANCE_EVERY_MS);
    clearTimeout(pause);
    pause = setTimeout(ask, TYPING_PAUSE_MS, target === amount);
  });
  addEventListener("popstate", stopTimers);
}
