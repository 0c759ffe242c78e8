// Horizon's list of the accounts for which a sponsor carries reserves.
import * as z from "zod";
import { NATIVE, type StellarAsset } from "../money/asset.ts";
import { ZERO, type Exact } from "../money/exact.ts";
import type { Called } from "../net/json-call.ts";
import { accountSchemaFor } from "./horizon-account.ts";
import { assetFields, assetOf, pageOf, type Horizon } from "./horizon.ts";

export const SPONSORED_PAGE_SIZE = 200;

export interface SponsoredAccount {
  readonly id: string;
  /** Whether the sponsor carries the account itself, and not only trustlines. */
  readonly isCarried: boolean;
  readonly trustlines: readonly StellarAsset[];
  readonly spareLumens: Exact;
}

const sponsorField = { sponsor: z.string().nullish() };
const recordSchema = z.looseObject({
  ...sponsorField,
  account_id: z.string(),
  balances: z.array(z.looseObject({ ...assetFields, ...sponsorField })),
});

/** One page, in the order of the accounts' ids, from just past `cursor`. */
export function listSponsored(horizon: Horizon, sponsor: string, cursor?: string): Promise<Called<SponsoredAccount[]>> {
  const accountSchema = recordSchema.transform((record): SponsoredAccount => {
    const id = record.account_id;
    return {
      id,
      isCarried: record.sponsor === sponsor,
      trustlines: record.balances.filter((line) => line.sponsor === sponsor).map(assetOf),
      spareLumens: accountSchemaFor(id).safeParse(record).data?.holdings.get(NATIVE)?.available ?? ZERO,
    };
  });
  const query = { sponsor, limit: String(SPONSORED_PAGE_SIZE), cursor };
  return horizon.ask(pageOf(z.array(accountSchema)), "/accounts", { query, timeoutMs: 8000, maxBytes: 8 << 20 });
}
