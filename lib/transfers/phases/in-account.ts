// The money is in the user's Stellar account. It goes on to an off-ramp, is converted, or stays as it is.
import * as z from "zod";
import { describeAmount, STELLAR_PLACES } from "../../money/asset.ts";
import { Exact } from "../../money/exact.ts";
import { memoOf } from "../../stellar/transactions.ts";
import { openOrder } from "../anchor/open-order.ts";
import { completeInAccount } from "../ending.ts";
import type { Context, Flow } from "../flow.ts";
import { requireAccount } from "../ledger/account.ts";
import { lessSlack, pathForAll } from "../ledger/conversion.ts";
import { buildOffer } from "../ledger/offer.ts";
import { amountJson, requireConsent } from "../price.ts";
import { draftOrderSchema, heldSchema, type Held, type TransferRamp } from "../state.ts";
import type { PhaseRules } from "./phase.ts";
import type { Signing } from "./signing.ts";
import type { Withdrawing } from "./withdrawing.ts";

export const inAccountSchema = z.object({
  phase: z.literal("in_account"),
  held: heldSchema,
  draft: draftOrderSchema.optional(),
});
export type InAccount = z.infer<typeof inAccountSchema>;

export const CENTS = 2;

function* sizeWithdrawal(context: Context, ramp: TransferRamp, held: Held): Flow<Exact> {
  const { heldAsset, finalAsset, fixesPayout } = context.transfer;
  const places = ramp.roundsToCents ? CENTS : STELLAR_PLACES;
  if (heldAsset === finalAsset) return Exact.of(held.amount).floor(places);
  const { buy } = yield* pathForAll(context, held);
  // Where a set amount must arrive, the slack is not taken out of it.
  return (fixesPayout ? lessSlack(buy).max(buy.min(Exact.of(ramp.promised.input))) : lessSlack(buy)).floor(places);
}

function* offerConversion(context: Context, held: Held): Flow<Signing> {
  const { account: to, heldAsset: sellAsset, finalAsset: buyAsset, minReceived, memo } = context.transfer;
  const { buy: market, through } = yield* pathForAll(context, held);
  const [sell, least] = [Exact.of(held.amount), Exact.of(minReceived.amount)];
  const buy = market.isBelow(least) ? lessSlack(market) : lessSlack(market).max(least);
  yield* requireConsent(context, { pay: amountJson(sellAsset, sell), receive: amountJson(buyAsset, buy) });
  const account = yield* requireAccount(context, {
    receives: [{ asset: buyAsset, amount: market }],
    spends: { asset: sellAsset, amount: sell },
    transactions: 1,
  });
  const offer = yield* buildOffer(context, account, {
    purpose: "payment",
    summary: `Convert ${describeAmount(sell, sellAsset)} to at least ${describeAmount(buy, buyAsset)} in your account.`,
    action: { kind: "convert", fixed: "sell", to, sellAsset, sell, buyAsset, buy, through },
    memo: memoOf("id", memo),
  });
  return { phase: "signing", held, offer, amount: buy.toString() };
}

export const inAccount: PhaseRules<InAccount, Withdrawing | Signing> = {
  *run(context, current) {
    const { held } = current;
    const { offRamp, heldAsset, finalAsset } = context.transfer;
    if (offRamp) {
      const withdrawal = yield* openOrder(context, offRamp, current, () => sizeWithdrawal(context, offRamp, held));
      return { phase: "withdrawing", held, withdrawal };
    }
    return yield* heldAsset === finalAsset ? completeInAccount(context, held.amount) : offerConversion(context, held);
  },
};
