// What each cell of a catalog row may hold, in the forms that people and spreadsheets write.
import * as z from "zod";
import { domainSchema } from "../../contract/domain.ts";
import { writeAssetName } from "../../money/asset.ts";
import { ABSURD, Exact, HUNDRED, readDecimal, ZERO } from "../../money/exact.ts";
import { assetNameSchema, currencySchema, textReadBy } from "../../money/schemas.ts";
import { parseJson } from "../../net/json.ts";
import type { FileEntry, RampType } from "../entry.ts";
import { readCountryCodeOrName } from "./country-names.ts";
import { readCellNumber } from "./numbers.ts";

const MAX_MINUTES = Exact.of(1_000_000);
export const METHOD_SEPARATORS = /[|;,\n]/;

function readType(text: string): RampType | undefined {
  const word = text.toLowerCase().replace(/[^a-z]/g, "");
  return word === "onramp" ? "on-ramp" : word === "offramp" ? "off-ramp" : undefined;
}

/** Excel writes TRUE and FALSE in the language of its menus. */
function readYesOrNo(text: string): boolean | undefined {
  if (/^(true|yes|y|1|wahr|vrai|verdadero|verdadeiro|vero|waar)$/i.test(text)) return true;
  return /^(false|no|n|0|falsch|faux|falso|onwaar)$/i.test(text) ? false : undefined;
}

const scalarAsText = z.preprocess(
  (value) => (typeof value === "number" || typeof value === "boolean" ? String(value) : value),
  z.string(),
);

function label(maxLength: number): z.ZodType<string> {
  return scalarAsText
    .transform((text) =>
      text
        .normalize("NFC")
        .replace(/[\t\r\n\u00a0]+/g, " ")
        .trim(),
    )
    .pipe(
      z
        .string()
        .min(1)
        .max(maxLength)
        .regex(/^\P{Cc}*$/u, "must not hold control characters"),
    );
}

function number(
  dotMayGroup: boolean,
  isPercent: boolean,
  allows: (value: Exact) => boolean,
  range: string,
): z.ZodType<Exact> {
  return z.unknown().transform((cell, context) => {
    const text = typeof cell === "string" && isPercent ? cell.replace(/\s*%$/, "") : cell;
    // No percentage reaches a thousand, so a dot in one is a decimal point.
    const value = typeof text === "string" ? readCellNumber(text, dotMayGroup && !isPercent) : readDecimal(text);
    if (value instanceof Exact && !value.isBelow(ZERO) && allows(value)) return value;
    const message =
      value === "ambiguous"
        ? "is ambiguous: it could be thousands or decimals. Leave out the separator, or write another number of decimals"
        : `must be ${range}`;
    context.issues.push({ code: "custom", message, input: cell });
    return z.NEVER;
  });
}

const yesOrNo = scalarAsText.pipe(textReadBy(readYesOrNo, "must be true or false"));

const methods = z.preprocess(
  (cell) => {
    if (typeof cell !== "string") return cell;
    return cell.startsWith("[") ? parseJson(cell) : cell.split(METHOD_SEPARATORS).filter((method) => method.trim());
  },
  z.array(label(60)).max(20),
);

function rowSchema(dotMayGroup: boolean): z.ZodType<Omit<FileEntry, "id"> & { id?: string | undefined }> {
  const isMinutes = (value: Exact): boolean => value.fitsPlaces(0) && value.isBelow(MAX_MINUTES);
  const percent = number(dotMayGroup, true, (value) => value.isBelow(HUNDRED), "a percentage from 0 to below 100");
  return z.object({
    id: label(400).optional(),
    name: label(200),
    domain: domainSchema,
    type: textReadBy(readType, "must be on-ramp or off-ramp"),
    country: textReadBy(readCountryCodeOrName, "must be an ISO 3166 code or the name of exactly one country"),
    currency: currencySchema,
    active: yesOrNo.optional(),
    asset: assetNameSchema.transform(writeAssetName).optional(),
    assetCurrency: currencySchema.optional(),
    estimatedMinutes: number(dotMayGroup, false, isMinutes, "a whole number of minutes")
      .transform((value) => value.toNumber())
      .optional(),
    feeFixed: number(
      dotMayGroup,
      false,
      (value) => value.isBelow(ABSURD),
      "a number of 0 or more, in units of the asset",
    )
      .transform(String)
      .optional(),
    feePercent: percent.transform(String).optional(),
    fxMarginPercent: percent.transform(String).optional(),
    methods: methods.transform((names) => (names.length > 0 ? names : undefined)).optional(),
    escrow: yesOrNo.optional(),
  });
}

/** There is one row schema for files in which a dot may group thousands, and one for the rest. */
export const ROW_SCHEMAS = { dotIsDecimal: rowSchema(false), dotMayGroup: rowSchema(true) };
