import { countries, getCountryDataList } from "countries-list";
import { currencies } from "countries-list/currencies";
import * as z from "zod";

export type CountryCode = string & z.$brand<"CountryCode">;
export type CurrencyCode = string & z.$brand<"CurrencyCode">;

// A branded code means that it is in the ISO 3166 or ISO 4217 list, so checking the list justifies the type.
const MINOR_UNITS = new Map(Object.entries(currencies).map(([code, { decimals }]) => [code, decimals]));
for (const placeholder of ["XXX", "XTS"]) MINOR_UNITS.delete(placeholder);
const COUNTRIES = new Map(Object.entries(countries));
const ALPHA_2_OF = new Map(getCountryDataList().map(({ iso2, iso3 }): [string, string] => [iso3, iso2]));

/** Reads an ISO 3166 alpha-2 or alpha-3 code in any case. */
export function readCountry(text: string): CountryCode | undefined {
  const code = text.trim().toUpperCase();
  return (COUNTRIES.has(code) ? code : ALPHA_2_OF.get(code)) as CountryCode | undefined;
}

/** Reads an ISO 4217 code in any case. */
export function readCurrency(text: string): CurrencyCode | undefined {
  const code = text.trim().toUpperCase();
  return MINOR_UNITS.has(code) ? (code as CurrencyCode) : undefined;
}

export const USD = "USD" as CurrencyCode;
export const EUR = "EUR" as CurrencyCode;

export function minorUnitOf(currency: string): number {
  return MINOR_UNITS.get(currency) ?? 2;
}

export function countryName(country: CountryCode): string {
  return COUNTRIES.get(country)?.name ?? country;
}

export function currencyOfCountry(country: CountryCode): CurrencyCode | undefined {
  return readCurrency(COUNTRIES.get(country)?.currency[0] ?? "");
}

export function countriesUsing(currency: CurrencyCode): CountryCode[] {
  return [...COUNTRIES].flatMap(([code, data]) => (data.currency[0] === currency ? (readCountry(code) ?? []) : []));
}
