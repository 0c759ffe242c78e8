// The figures that cards and alternatives are compared by, and how they are written.
import { money } from "./page.js";

/** @import { AmountJson } from "../../lib/contract/comparison.ts" */

const PLACES = 7;

/** @type {(value: number) => string} */
export const percent = (value) =>
  new Intl.NumberFormat(undefined, { style: "percent", minimumFractionDigits: 2 }).format(value / 100);

/** @type {(value: number) => string} */
export const rate = (value) => new Intl.NumberFormat(undefined, { maximumSignificantDigits: 6 }).format(value);

/** @type {(asset: string, value: number) => AmountJson} */
export const amountOf = (asset, value) => ({
  asset,
  amount: value.toLocaleString("en", { useGrouping: false, maximumFractionDigits: PLACES }),
});

/**
 * Cuts a token's seven decimals to two, or to four digits where it is under 1. It never shows more than there is.
 * @param {AmountJson} value
 */
export function shortMoney({ asset, amount }) {
  if (asset.startsWith("iso4217:")) return money({ asset, amount });
  const short = /^0\.0*\d{0,4}|^\d+(\.\d{1,2})?/.exec(amount)?.[0] ?? amount;
  return money({ asset, amount: short }, 2);
}

/** @param {AmountJson} value */
function unitsOf({ amount }) {
  const [whole, fraction = ""] = amount.split(".");
  return BigInt(whole + fraction.padEnd(PLACES, "0"));
}

/**
 * Says exactly how far a figure is from the best route's, such as "12.50 MXN less".
 * @type {(value: AmountJson, best: AmountJson) => string | undefined}
 */
export function gapFrom(value, best) {
  const gap = unitsOf(value) - unitsOf(best);
  if (gap === 0n) return undefined;
  const digits = (gap < 0n ? -gap : gap).toString().padStart(PLACES + 1, "0");
  const amount = `${digits.slice(0, -PLACES)}.${digits.slice(-PLACES)}`;
  return `${shortMoney({ asset: value.asset, amount })} ${gap < 0n ? "less" : "more"}`;
}
