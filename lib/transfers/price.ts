// What the recipient stands to get, and asking the user where that has got worse.
import type { AmountJson } from "../contract/comparison.ts";
import { currencyOfAsset, describeAmount, placesOf, type Asset } from "../money/asset.ts";
import { Exact } from "../money/exact.ts";
import type { AnchorRecord } from "../stellar/anchor-record.ts";
import type { Context, Flow } from "./flow.ts";
import type { OpenOrder, TransferRamp, TransferState } from "./state.ts";
import { ask } from "./steps.ts";

export function describe({ asset, amount }: AmountJson): string {
  return describeAmount(amount, asset as Asset);
}

export function amountJson(asset: string, amount: Exact): AmountJson {
  return { asset, amount: amount.toString() };
}

/** The promised payout, scaled by how much reaches some point of the route against how much was planned to. */
export function projectedPayout({ promised }: TransferState, actual: Exact, planned: string): AmountJson {
  const scaled = Exact.of(promised.amount).times(actual).over(Exact.of(planned));
  return amountJson(promised.asset, scaled.floor(placesOf(promised.asset as Asset)));
}

/** The payout in money that an off-ramp states. Some give `amount_out` in the token, or leave its asset out. */
export function statedPayout(
  transfer: TransferState,
  ramp: TransferRamp,
  { amountOut, amountOutAsset }: AnchorRecord,
  paid: Exact,
): AmountJson | undefined {
  if (!amountOut) return undefined;
  if (amountOutAsset && currencyOfAsset(amountOutAsset)) return amountJson(amountOutAsset, amountOut);
  if (!ramp.exchanges) return amountJson(ramp.money, amountOut);
  const expected = Exact.of(projectedPayout(transfer, paid, ramp.promised.input).amount);
  const looksLikeMoney = !amountOutAsset && !amountOut.minus(expected).abs().isAbove(amountOut.minus(paid).abs());
  return looksLikeMoney ? amountJson(ramp.money, amountOut) : undefined;
}

/** The best figure for the payout of a withdrawal of `amount`: the anchor's, else its quote's, else the comparison's. */
export function expectedPayout(
  transfer: TransferState,
  ramp: TransferRamp,
  { quote }: OpenOrder,
  record: AnchorRecord,
  amount: Exact,
): AmountJson {
  const stated = statedPayout(transfer, ramp, record, amount);
  if (stated) return stated;
  if (quote && amount.equals(Exact.of(quote.sell))) return { asset: ramp.money, amount: quote.buy };

  // A net amount in the token still shows a fee that is higher than the comparison's.
  const { amountOut, fee, feeAsset = ramp.asset } = record;
  const net = amountOut ?? (fee && feeAsset === ramp.asset ? amount.minus(fee) : undefined);
  const plannedFee = transfer.route.legs.at(-1)?.fee;
  if (!net || plannedFee?.asset !== ramp.asset) return projectedPayout(transfer, amount, ramp.promised.input);
  return projectedPayout(transfer, net, Exact.of(ramp.promised.input).minus(Exact.of(plannedFee.amount)).toString());
}

export function isBelowMinimum({ minReceived }: TransferState, receive: AmountJson): boolean {
  return receive.asset !== minReceived.asset || Exact.of(receive.amount).isBelow(Exact.of(minReceived.amount));
}

interface PriceTerms {
  /** What an anchor asks for, beside what was agreed with it. Absent for a conversion within the account. */
  readonly demand?: { readonly ramp: TransferRamp; readonly agreed: string; readonly amount: Exact };
  /** What leaves the user's pocket or account. */
  readonly pay: AmountJson;
  readonly receive: AmountJson;
}

/** Returns only if the terms are within what the user has agreed to, and asks the user otherwise. */
export function* requireConsent(context: Context, { demand, pay, receive }: PriceTerms): Flow {
  const { transfer } = context;
  const asksMore = demand?.amount.isAbove(Exact.of(demand.agreed)) ?? false;
  const paysLess = isBelowMinimum(transfer, receive);
  if (!asksMore && !paysLess) return;

  const least = paysLess ? `, not the ${describe(transfer.minReceived)} that you set as the least` : "";
  let summary = `For ${describe(pay)}, ${describe(receive)} would arrive${least}.`;
  const role = demand?.ramp.role;
  if (demand && asksMore) {
    const { ramp, agreed, amount } = demand;
    const asset = role === "deposit" ? ramp.money : ramp.asset;
    summary = `${ramp.anchor.name} asks for ${describeAmount(amount, asset)} where ${describeAmount(agreed, asset)} was agreed. ${summary}`;
  }
  transfer.proposal = {
    role,
    amount: demand?.amount.toString() ?? pay.amount,
    budget: role === "deposit" ? undefined : pay.amount,
  };
  yield* ask(context, { type: "confirm_price", summary, pay, receive });
}
