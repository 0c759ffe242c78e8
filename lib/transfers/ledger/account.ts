// Whether the user's Stellar account can do what the transfer needs of it, and the steps that get it there.
import { labelOf, nameOf, NATIVE, STELLAR_PLACES, type StellarAsset } from "../../money/asset.ts";
import { Exact, ZERO } from "../../money/exact.ts";
import { BASE_RESERVE, type LedgerAccount } from "../../stellar/horizon-ledger.ts";
import { callService } from "../failures.ts";
import { stop, type Context, type Flow } from "../flow.ts";
import type { Offer } from "../state.ts";
import { ask, recordProgress } from "../steps.ts";
import { buildOffer, signAndSubmit, type OfferFate } from "./offer.ts";

interface StellarAmount {
  readonly asset: StellarAsset;
  readonly amount: Exact;
}

export interface AccountNeeds {
  readonly receives?: readonly StellarAmount[];
  readonly spends?: StellarAmount | undefined;
  /** How many transactions it has yet to pay fees for, besides trustlines. */
  readonly transactions: number;
}

export function availableIn(account: LedgerAccount | null, asset: StellarAsset): Exact {
  return account?.holdings.get(asset)?.available ?? ZERO;
}

/** The user's account as read in this run, or null where it does not exist. */
export function* readAccount(context: Context): Flow<LedgerAccount | null> {
  const { observed } = context;
  if (observed.account === undefined) observed.account = yield* callService(context, { type: "read_account" });
  return observed.account;
}

function askForFunds(context: Context, asset: StellarAsset, lacking: Exact): Flow<never> {
  return ask(context, { type: "fund_account", asset, amount: lacking.ceil(STELLAR_PLACES).toString() });
}

function* offerTrustline(context: Context, account: LedgerAccount, asset: StellarAsset): Flow<never> {
  const summary = `Let your account hold ${labelOf(asset)} issued by ${nameOf(asset).issuer}. A new trustline sets ${BASE_RESERVE.toString()} XLM aside.`;
  const offer = yield* buildOffer(context, account, {
    purpose: "trustline",
    summary,
    action: { kind: "trust", asset },
  });
  context.transfer.trustlineOffer = offer;
  // It is unsigned, so this stops at the step. The machine takes the offer up again, ahead of the phase.
  yield* signAndSubmit(context, offer);
  return yield* stop();
}

export function closeTrustlineOffer(context: Context, { hash }: Offer, fate: OfferFate): void {
  delete context.transfer.trustlineOffer;
  if (fate === "applied") recordProgress(context, "trustline_added", `The trustline was added in transaction ${hash}.`);
}

/** Returns the account once it meets `needs`. Until then, it asks the wallet for funds or a trustline. */
export function* requireAccount(context: Context, needs: AccountNeeds): Flow<LedgerAccount> {
  const { receives = [], spends, transactions } = needs;
  const account = yield* readAccount(context);
  const lacking = [...receives, ...(spends ? [{ asset: spends.asset, amount: ZERO }] : [])].filter(
    ({ asset, amount }) => asset !== NATIVE && (account?.holdings.get(asset)?.room.isBelow(amount) ?? true),
  );
  const newEntries = (account ? 0 : 2) + lacking.filter(({ asset }) => !account?.holdings.has(asset)).length;
  const fees = Exact.units(BigInt(context.transfer.feeStroops * (transactions + lacking.length)), STELLAR_PLACES);
  const lumens = BASE_RESERVE.times(Exact.of(newEntries))
    .plus(fees)
    .plus(spends?.asset === NATIVE ? spends.amount : ZERO);
  const lumensLacking = lumens.minus(availableIn(account, NATIVE));
  if (!account || (lumens.isPositive() && lumensLacking.isPositive()))
    return yield* askForFunds(context, NATIVE, lumensLacking);
  if (lacking[0]) return yield* offerTrustline(context, account, lacking[0].asset);
  const shortfall = spends?.amount.minus(availableIn(account, spends.asset));
  return spends && shortfall?.isPositive() ? yield* askForFunds(context, spends.asset, shortfall) : account;
}
