import { assetNamed, directionOf, listedTerms, pegOf } from "../catalog/anchor-asset.ts";
import { derivedId } from "../catalog/entry.ts";
import { serviceFor, type RampRules } from "../catalog/ramp.ts";
import { RAMP_TYPES } from "../contract/catalog-terms.ts";
import type { EntryJson } from "../contract/catalog.ts";
import { currencyOfAsset, moneyAsset, nameOf, writeAssetName } from "../money/asset.ts";
import { countriesUsing, readCountry, type CountryCode, type CurrencyCode } from "../money/places.ts";
import type { Capabilities } from "../stellar/capabilities.ts";

const MAX_SUGGESTIONS = 200;

/**
 * A currency's code starts with its country's code. Shared currencies such as the euro do not, so each member is
 * suggested.
 */
function countriesOf(currency: CurrencyCode, named: readonly string[]): CountryCode[] {
  const stated = named.flatMap((code) => readCountry(code) ?? []);
  if (stated.length > 0) return stated;
  const users = countriesUsing(currency);
  const home = users.filter((country) => currency.startsWith(country));
  return home.length > 0 ? home : users;
}

/** The entries that an anchor's documents support, ready to import. */
export function suggestEntries(domain: string, capabilities: Capabilities, rules: RampRules): EntryJson[] {
  const { toml, sep38 = [] } = capabilities;
  const suggested = new Map<string, EntryJson>();
  for (const type of RAMP_TYPES) {
    const listed = listedTerms(capabilities, directionOf(type));
    for (const { code } of listed.filter(({ enabled }) => enabled)) {
      const asset = assetNamed({ code, issuer: undefined }, listed, capabilities, rules.network);
      if (typeof asset !== "string") continue;
      const peg = pegOf(asset, capabilities, rules.network);
      const quoted = sep38.some((listing) => listing.asset === asset) ? sep38 : [];
      for (const written of new Set([...(peg ? [moneyAsset(peg)] : []), ...quoted.map((listing) => listing.asset)])) {
        const currency = currencyOfAsset(written);
        if (!currency) continue;
        for (const country of countriesOf(
          currency,
          quoted.find((listing) => listing.asset === written)?.countryCodes ?? [],
        )) {
          const fields = {
            name: toml.name ?? domain,
            domain,
            type,
            country,
            currency,
            active: true,
            asset: writeAssetName(nameOf(asset)),
          };
          const entry = { id: derivedId(fields), ...fields };
          if (!("code" in serviceFor(entry, capabilities, rules))) suggested.set(entry.id, entry);
          if (suggested.size === MAX_SUGGESTIONS) return [...suggested.values()];
        }
      }
    }
  }
  return [...suggested.values()];
}
