import * as z from "zod";
import { RAMP_TYPES } from "../contract/catalog-terms.ts";
import type { EntryJson } from "../contract/catalog.ts";
import { countrySchema, currencySchema } from "../money/schemas.ts";

export type RampType = (typeof RAMP_TYPES)[number];

/** One direction of one anchor in one country, as it is stored. Decimals are strings. */
export const entrySchema = z.object({
  id: z.string(),
  name: z.string(),
  domain: z.string(),
  type: z.enum(RAMP_TYPES),
  country: countrySchema,
  currency: currencySchema,
  active: z.boolean(),
  asset: z.string().optional(),
  assetCurrency: currencySchema.optional(),
  estimatedMinutes: z.number().optional(),
  feeFixed: z.string().optional(),
  feePercent: z.string().optional(),
  fxMarginPercent: z.string().optional(),
  methods: z.array(z.string()).optional(),
  escrow: z.boolean().optional(),
});
export type Entry = z.infer<typeof entrySchema>;

/** An entry from a file, which need not say whether it is active. */
export type FileEntry = Omit<Entry, "active"> & { readonly active?: boolean | undefined };

export const ENTRY_FIELDS = entrySchema.keyof().options;
export type EntryField = (typeof ENTRY_FIELDS)[number];

/** The largest catalog file that is accepted. */
export const MAX_CATALOG_BYTES = 4 * 1024 * 1024;

/** An entry as a catalog file has it: a decimal is a JSON number unless that would lose a digit. */
export function entryJson(entry: Entry): EntryJson {
  const json: EntryJson = { ...entry };
  for (const field of ["feeFixed", "feePercent", "fxMarginPercent"] as const) {
    if (entry[field] !== undefined && String(Number(entry[field])) === entry[field]) json[field] = Number(entry[field]);
  }
  return json;
}

/** The id of an entry that was given none. Stored catalogs rely on it, so its form must not change. */
export function derivedId({ domain, country, currency, type, asset }: Omit<FileEntry, "id">): string {
  const [code, issuer] = asset?.split(":") ?? [];
  const parts = [domain, country, currency, code, issuer?.slice(0, 8), type === "on-ramp" ? "in" : "out"];
  return parts.filter(Boolean).join("-").toLowerCase();
}
