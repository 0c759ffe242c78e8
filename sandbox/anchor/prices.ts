// What a desk really gives for an amount.
import * as z from "zod";
import { placesOf, STELLAR_PLACES, type Asset } from "../../lib/money/asset.ts";
import { Exact, HUNDRED, ONE } from "../../lib/money/exact.ts";
import { MID_MARKET, type Desk } from "../cast.ts";
import { badRequest } from "../http.ts";
import type { AnchorSwitches } from "./switches.ts";

export const amountField = z.coerce
  .string()
  .regex(/^\d{1,13}(\.\d{1,7})?$/)
  .transform((text) => Exact.of(text));

export interface Deal {
  readonly desk: Desk;
  readonly sell: Exact;
  readonly buy: Exact;
  /** In the token. */
  readonly fee: Exact;
  /** Sell units for one buy unit, before the fee. */
  readonly price: Exact;
}

export function assetsOf({ type, currency, token }: Desk): { sellAsset: Asset; buyAsset: Asset } {
  const money: Asset = `iso4217:${currency}`;
  return type === "on-ramp" ? { sellAsset: money, buyAsset: token.asset } : { sellAsset: token.asset, buyAsset: money };
}

export function feeOn(desk: Desk, amount: Exact): Exact {
  return Exact.of(desk.feeFixed).plus(amount.times(Exact.of(desk.feePercent)).over(HUNDRED));
}

/** Buy units for one sell unit. `worsenedPercent` is a market move against the customer. */
export function rateOf(desk: Desk, method: string | undefined, worsenedPercent: number): Exact {
  const margin = method === undefined ? Object.values(desk.margins)[0] : desk.margins[method];
  if (desk.currency === desk.token.peg) return ONE;
  if (margin === undefined) throw badRequest(`unknown method ${method}`);
  const moneyPerToken = Exact.of(MID_MARKET[desk.currency] ?? 0).over(Exact.of(MID_MARKET[desk.token.peg] ?? 0));
  const kept = HUNDRED.minus(Exact.of(margin)).minus(Exact.of(worsenedPercent)).over(HUNDRED);
  return desk.type === "on-ramp" ? kept.over(moneyPerToken) : kept.times(moneyPerToken);
}

export function dealSelling(desk: Desk, sell: Exact, method: string | undefined, worsenedPercent: number): Deal {
  const rate = rateOf(desk, method, worsenedPercent);
  const gross = desk.type === "on-ramp" ? sell.times(rate) : sell;
  if (gross.isBelow(Exact.of(desk.min)) || gross.isAbove(Exact.of(desk.max)))
    throw badRequest("amount is outside the limits");
  const fee = feeOn(desk, gross);
  const net = gross.minus(fee);
  const buy = (desk.type === "on-ramp" ? net : net.times(rate)).floor(placesOf(assetsOf(desk).buyAsset));
  if (!buy.isPositive()) throw badRequest("amount is too small");
  return { desk, sell, buy, fee: fee.ceil(STELLAR_PLACES), price: ONE.over(rate) };
}

export function dealBuying(desk: Desk, buy: Exact, method: string | undefined, worsenedPercent: number): Deal {
  const rate = rateOf(desk, method, worsenedPercent);
  const net = desk.type === "on-ramp" ? buy : buy.over(rate);
  const gross = net
    .plus(Exact.of(desk.feeFixed))
    .times(HUNDRED)
    .over(HUNDRED.minus(Exact.of(desk.feePercent)));
  const sell = (desk.type === "on-ramp" ? gross.over(rate) : gross).ceil(placesOf(assetsOf(desk).sellAsset));
  return dealSelling(desk, sell, method, worsenedPercent);
}

export const decimalsOf = (switches: AnchorSwitches): number => switches.decimals ?? 2;

/** The amount that the anchor goes on with, when it is asked to take this one. */
export function acceptedAmount(desk: Desk, asked: Exact, switches: AnchorSwitches): Exact {
  const places = desk.type === "on-ramp" ? placesOf(assetsOf(desk).sellAsset) : decimalsOf(switches);
  if (switches.refusesLongAmounts && !asked.fitsPlaces(places))
    throw badRequest(
      `invalid amount ${asked.toString()} for asset ${desk.token.code}, significant decimals is ${places}`,
    );
  return switches.roundsAmounts ? asked.round(places) : asked;
}

/** The same sale, with more of the token kept as a fee. */
export function withExtraFee(deal: Deal, extra: Exact): Deal {
  const buy = deal.buy.minus(extra.over(deal.price)).floor(placesOf(assetsOf(deal.desk).buyAsset));
  return { ...deal, buy, fee: deal.fee.plus(extra) };
}
