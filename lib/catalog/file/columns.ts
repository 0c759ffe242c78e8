import { distance } from "fastest-levenshtein";
import { ENTRY_FIELDS, type EntryField } from "../entry.ts";

const FIELD_OF = new Map<string, EntryField>([
  ...ENTRY_FIELDS.map((field) => [field.toLowerCase(), field] as const),
  ["anchorname", "name"],
  ["homedomain", "domain"],
  ["countrycode", "country"],
  ["currencycode", "currency"],
  ["fixedfee", "feeFixed"],
  ["feepercentage", "feePercent"],
  ["countries", "country"],
  ["minimumfee", "feeMinimum"],
  ["maximumfee", "feeMaximum"],
  ["minimumamount", "minAmount"],
  ["maximumamount", "maxAmount"],
]);

/** `id` is too short to guess at, and a sheet's own notes are often headed "Sources" or "Verified". */
const SPELL_CHECKED = ENTRY_FIELDS.filter((field) => !["id", "source", "verifiedAt"].includes(field));

function keyOf(heading: string): string {
  const words = heading
    .normalize("NFKC")
    .toLowerCase()
    .replaceAll("%", /percent/i.test(heading) ? "" : "percent");
  return words.replace(/[^a-z0-9]/g, "");
}

export function fieldNamed(heading: string): EntryField | undefined {
  return FIELD_OF.get(keyOf(heading));
}

/**
 * Says why an unknown heading is an error, if it is one. A sheet may carry notes of its own,
 * but a misspelt column would silently drop a fee.
 */
export function objectionToHeading(heading: string): string | undefined {
  const key = keyOf(heading).slice(0, 60);
  const near = SPELL_CHECKED.find((field) => distance(key, field.toLowerCase()) <= (field.length > 5 ? 2 : 1));
  if (near) return `"${heading}" is not a known column. Did you mean ${near}?`;
  if (!/fee(?!d)|margin/.test(key)) return undefined;
  return `"${heading}" is not a known column. Prices go in feeFixed, feePercent, feeTiers, feeMinimum, feeMaximum and fxMarginPercent.`;
}
