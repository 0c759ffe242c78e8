// Reads an amount as a person writes it, and gives the plain decimal that the API takes.

/** @typedef {{ amount: string, note?: string } | { problem: string }} Reading */

/** The zeros of the scripts in which a keyboard may write digits: Arabic, Persian, Devanagari, Bengali, Thai, Burmese. */
const ZEROS = [0x660, 0x6f0, 0x966, 0x9e6, 0xe50, 0x1040];
/** Thousands in threes, or in India's twos before the last three. */
const GROUPED = /^[1-9]\d{0,2}(?:( \d{3})+|( \d{2})+ \d{3})$/;

/** @type {(locale?: string) => string} */
const decimalMarkOf = (locale) => (new Intl.NumberFormat(locale).format(1.5).includes(",") ? "," : ".");

/** @type {(amount: string, locale?: string) => string} */
export const writeAmount = (amount, locale) => amount.replace(".", decimalMarkOf(locale));

/** @type {(currency: string) => number} */
function placesOf(currency) {
  if (!/^[A-Z]{3}$/.test(currency)) return 7;
  return new Intl.NumberFormat("en", { style: "currency", currency }).resolvedOptions().maximumFractionDigits ?? 2;
}

/** @type {(digit: string) => string} */
function latinDigit(digit) {
  const code = digit.charCodeAt(0);
  const zero = ZEROS.find((first) => code >= first && code < first + 10);
  return zero === undefined ? digit : String(code - zero);
}

/** @type {(text: string, currency: string) => string} */
const figureIn = (text, currency) =>
  text
    .normalize("NFKC")
    .toUpperCase()
    .replace(currency, "")
    .replace(/\p{Cf}/gu, "")
    .replace(/\p{Nd}/gu, latinDigit)
    .replaceAll("\u066b", ".")
    .replace(/[\s'’\u066c]+/g, " ")
    .replace(/^ ?[A-Z]{0,3}\p{Sc}|\p{Sc} ?$/u, "")
    .trim();

/**
 * @param {string} text
 * @param {string} currency
 * @param {string} [locale] The visitor's own by default.
 * @returns {Reading}
 */
export function readAmount(text, currency, locale) {
  const figure = figureIn(text, currency);
  const places = placesOf(currency);
  const last = figure.match(/[.,]/g)?.at(-1);
  // Only this shape has two readings. It has decimals only where the locale and the currency both allow them.
  const isAmbiguous = /^[1-9]\d{0,2}[.,]\d{3}$/.test(figure);
  const isLocalMark = last === decimalMarkOf(locale);
  const hasDecimals =
    last !== undefined && (isAmbiguous ? isLocalMark && places >= 3 : figure.split(last).length === 2);
  const [grouped = "", decimals = ""] = hasDecimals ? figure.split(last) : [figure];
  const whole = grouped.replace(/[.,]/g, " ");
  const mixesMarks = grouped.includes(".") && grouped.includes(",");
  if (!/\d/.test(figure) || mixesMarks || !/^\d*$/.test(decimals) || !(/^\d*$/.test(whole) || GROUPED.test(whole)))
    return { problem: `The amount must be a number, such as ${new Intl.NumberFormat(locale).format(1250)}.` };

  const fraction = decimals.replace(/0+$/, "");
  // Browsers give no decimals to some currencies that have two, so the service judges the first two.
  if (fraction.length > Math.max(2, places)) return { problem: `The amount has more decimals than ${currency} has.` };
  const amount = BigInt(whole.replaceAll(" ", "")).toString() + (fraction && `.${fraction}`);
  if (amount === "0") return { problem: "The amount must be above 0." };
  if (!isAmbiguous || (!isLocalMark && places < 3)) return { amount };
  return { amount, note: `The ${last === "." ? "dot" : "comma"} marks ${hasDecimals ? "decimals" : "thousands"}.` };
}
