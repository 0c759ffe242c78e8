import { readDecimal, type Exact } from "../../money/exact.ts";

export const DECIMAL_COMMA = /^\d+,(\d{1,2}|\d{4,})\s*%?$/;

/** `1,000` means a thousand in New York and one in Berlin, so such a number is ambiguous. */
const THOUSANDS_OR_DECIMALS = /^[1-9]\d{0,2}([.,])\d{3}$/;
const GROUPED = /^([1-9]\d{0,2}([.,'’ ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/;

/** A number as a spreadsheet writes it in any locale, or "ambiguous" where locales would read it differently. */
export function readCellNumber(cell: string, dotMayGroup: boolean): Exact | "ambiguous" | undefined {
  const text = cell.replace(/\s/g, " ");
  const mark = THOUSANDS_OR_DECIMALS.exec(text)?.[1];
  if (mark) return mark === "," || dotMayGroup ? "ambiguous" : readDecimal(text);
  const [, whole, , fraction = "0"] = GROUPED.exec(text) ?? [];
  return readDecimal(whole ? `${whole.replace(/\D/g, "")}.${fraction}` : text.replace(",", "."));
}
