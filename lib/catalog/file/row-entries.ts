// Turns a row whose cells are each valid into its entries, one for each country.
import { Exact } from "../../money/exact.ts";
import { currencyOfCountry } from "../../money/places.ts";
import { derivedId, type FileEntry } from "../entry.ts";
import type { CatalogRow } from "./cells.ts";
import type { RowProblem } from "./problems.ts";

const BOUNDS = [
  ["feeMinimum", "feeMaximum"],
  ["minAmount", "maxAmount"],
] as const;

export function contradictionsIn(row: CatalogRow): Omit<RowProblem, "line">[] {
  const problems: Omit<RowProblem, "line">[] = BOUNDS.flatMap(([lower, upper]) => {
    const [least, most] = [row[lower], row[upper]];
    const crossed = least && most && Exact.of(least).isAbove(Exact.of(most));
    return crossed ? [{ field: lower, cause: `${lower} ${least} is above ${upper} ${most}.` }] : [];
  });
  if (row.maxAmount === "0") {
    problems.push({ field: "maxAmount", cause: "maxAmount must be above 0. Leave it empty for no limit." });
  }
  for (const country of row.currency ? [] : row.country.filter((code) => !currencyOfCountry(code))) {
    problems.push({ field: "currency", cause: `currency is needed, because ${country} has none of its own.` });
  }
  return problems;
}

/** An id depends on the entry's own country alone, so that reordering or extending a list changes none. */
export function entriesOfRow(row: CatalogRow): FileEntry[] {
  return row.country.flatMap((country) => {
    const currency = row.currency ?? currencyOfCountry(country);
    if (!currency) return [];
    const entry = { ...row, country, currency };
    const id = row.id && row.country.length > 1 ? `${row.id}-${country.toLowerCase()}` : row.id;
    return [{ ...entry, id: id ?? derivedId(entry) }];
  });
}
