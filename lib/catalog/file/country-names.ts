import { getCountryDataList } from "countries-list";
import { readCountry, type CountryCode } from "../../money/places.ts";

const LANGUAGES = ["en", "es", "pt", "fr", "de"];
const OTHER_NAMES = {
  GB: ["Great Britain", "United Kingdom of Great Britain and Northern Ireland"],
  US: ["United States of America", "U.S.A."],
  AE: ["UAE"],
  CD: ["DRC", "DR Congo", "Democratic Republic of Congo"],
  CZ: ["Czech Republic"],
  KR: ["Republic of Korea", "Korea, Republic of"],
  RU: ["Russian Federation"],
  TR: ["Turkey"],
};

/** Each of these names is used for two countries in everyday speech, so it cannot identify one. */
const AMBIGUOUS = new Set(["congo", "korea"]);

function keyOf(name: string): string {
  const plain = name.normalize("NFKD").toLowerCase().replaceAll("&", "and");
  return plain.replace(/^the |\(the\)|[^\p{L}]/gu, "");
}

let codeByName: Map<string, string> | undefined;

function indexNames(): Map<string, string> {
  const list = getCountryDataList();
  const translated = LANGUAGES.flatMap((language) =>
    (["long", "short"] as const).flatMap((style) => {
      const names = new Intl.DisplayNames(language, { type: "region", style });
      return list.map(({ iso2 }) => [names.of(iso2) ?? "", iso2] as const);
    }),
  );
  const pairs = [
    ...list.map(({ name, iso2 }) => [name, iso2] as const),
    ...Object.entries(OTHER_NAMES).flatMap(([code, names]) => names.map((name) => [name, code] as const)),
    ...translated,
    ...list.map(({ native, iso2 }) => [native, iso2] as const),
  ];
  // The order is reversed so that, where a name means two countries in two languages, the English meaning wins.
  return new Map(pairs.toReversed().map(([name, code]) => [keyOf(name), code]));
}

/** Reads a country from its code or its name. Codes are tried first, so `NA` is Namibia. */
function readCountryCodeOrName(text: string): CountryCode | undefined {
  const byCode = readCountry(text);
  if (byCode || AMBIGUOUS.has(keyOf(text))) return byCode;
  codeByName ??= indexNames();
  return readCountry(codeByName.get(keyOf(text)) ?? "");
}

/** Reads one country or several. The text is split before names are tried, or `PE|RU` would be read as Peru. */
export function readCountryList(text: string): CountryCode[] | undefined {
  const parts = text.split(/[|;\n]/).filter((part) => part.trim());
  const found = parts.flatMap((part) => {
    // A comma may belong to a name, as in "Korea, Republic of", so it separates only codes.
    const codes = part.split(",").map(readCountry);
    return codes.every(Boolean) ? codes : [readCountryCodeOrName(part)];
  });
  return found.length > 0 && found.every((code) => code !== undefined) ? [...new Set(found)] : undefined;
}
