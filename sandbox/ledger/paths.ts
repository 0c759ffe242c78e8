import * as z from "zod";
import { nameOf, NATIVE, STELLAR_PLACES, stellarAsset, type StellarAsset } from "../../lib/money/asset.ts";
import type { Exact } from "../../lib/money/exact.ts";
import { amountField } from "../anchor/prices.ts";
import { reply, type Incoming, type Outgoing } from "../http.ts";
import type { Book } from "./book.ts";
import { pathsBetween } from "./pools.ts";

/** An asset in Horizon's fields, each with `prefix` before its name. */
export function assetFields(asset: StellarAsset, prefix = ""): Record<string, string | undefined> {
  if (asset === NATIVE) return { [`${prefix}asset_type`]: "native" };
  const { code, issuer } = nameOf(asset);
  const type = code.length > 4 ? "credit_alphanum12" : "credit_alphanum4";
  return { [`${prefix}asset_type`]: type, [`${prefix}asset_code`]: code, [`${prefix}asset_issuer`]: issuer };
}

/** Horizon writes every amount with seven places. */
export function horizonAmount(amount: Exact): string {
  const [whole, fraction = ""] = amount.floor(STELLAR_PLACES).toString().split(".");
  return `${whole}.${fraction.padEnd(STELLAR_PLACES, "0")}`;
}

export function page(records: readonly object[]): Outgoing {
  return reply({ _embedded: { records } });
}

export function findPaths(book: Book, fixed: "sell" | "buy", { fields }: Incoming): Outgoing {
  const [own, far] = fixed === "sell" ? ["source", "destination"] : ["destination", "source"];
  const text = z.string().optional();
  const asset = stellarAsset(text.parse(fields[`${own}_asset_code`]) ?? "", text.parse(fields[`${own}_asset_issuer`]));
  const amount = amountField.parse(fields[`${own}_amount`]);
  const others = z.string().parse(fields[`${far}_assets`]).split(",");
  return page(
    others.flatMap((other) => {
      const [from, to]: [StellarAsset, StellarAsset] =
        fixed === "sell" ? [asset, `stellar:${other}`] : [`stellar:${other}`, asset];
      return pathsBetween(book, from, to, fixed, amount).map(({ sell, buy, through }) => ({
        ...assetFields(from, "source_"),
        source_amount: horizonAmount(sell),
        ...assetFields(to, "destination_"),
        destination_amount: horizonAmount(buy),
        path: through.map((hop) => assetFields(hop)),
      }));
    }),
  );
}
