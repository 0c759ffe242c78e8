// Whether the user's Stellar account can do what the transfer needs of it, and the steps that get it there.
import { labelOf, nameOf, NATIVE, STELLAR_PLACES, type StellarAsset } from "../../money/asset.ts";
import { Exact, ZERO } from "../../money/exact.ts";
import { MINUTE_MS } from "../../runtime.ts";
import { BASE_RESERVE, type LedgerAccount } from "../../stellar/horizon-account.ts";
import { MAX_OPERATIONS } from "../../stellar/transactions.ts";
import { callService } from "../failures.ts";
import { stop, type Context, type Flow } from "../flow.ts";
import { sponsorCovers, unopenedAccount } from "../sponsor/sponsoring.ts";
import type { Offer } from "../state.ts";
import { ask, recordProgress, stall, wait } from "../steps.ts";
import { heldAmountOf, wayOutOf } from "../whereabouts.ts";
import { learnRegulation } from "./approval.ts";
import { requireOthersCovered } from "./neighbours.ts";
import { buildOffer, signAndSubmit, type OfferFate } from "./offer.ts";

interface StellarAmount {
  readonly asset: StellarAsset;
  readonly amount: Exact;
}

export interface AccountNeeds {
  readonly receives?: readonly StellarAmount[];
  readonly spends?: StellarAmount | undefined;
  /** How many operations it has yet to pay fees for, besides trustlines. */
  readonly transactions: number;
  /** The base reserves that its claimable balances will lock. */
  readonly reserves?: number;
  /** The XLM that its contract calls may cost, beyond an operation's fee. */
  readonly contractFees?: Exact | undefined;
}

export function availableIn(account: LedgerAccount | null, asset: StellarAsset): Exact {
  return account?.holdings.get(asset)?.available ?? ZERO;
}

/** The user's account as read in this run, or null where it does not exist. */
export function* readAccount(context: Context): Flow<LedgerAccount | null> {
  const { observed, transfer } = context;
  if (observed.account === undefined)
    observed.account = yield* callService(context, { type: "read_account", id: transfer.account });
  return observed.account;
}

/** Stops where no signature and no funding could make the account do the transfer's work. */
export function* requireUsableAccount(context: Context): Flow<LedgerAccount | null> {
  const { transfer } = context;
  const { heldAsset, finalAsset, offRamp } = transfer;
  const account = yield* readAccount(context);
  yield* learnRegulation(context, account);
  const frozen = [heldAsset, ...(offRamp ? [] : [finalAsset])].find(
    (asset) => asset !== transfer.regulation?.asset && account?.holdings.get(asset)?.authorized === false,
  );
  if (frozen) {
    const message = `Your account's trustline for ${labelOf(frozen)} is not authorised by its issuer, ${nameOf(frozen).issuer}, so it can neither receive nor send it. Ask the issuer to authorise it.`;
    return yield* stall(context, "trustline_unauthorized", `${message} ${wayOutOf(transfer)}`);
  }
  const weight = account?.signers.reduce((sum, signer) => sum + signer.weight, 0) ?? 0;
  const mustSign =
    (offRamp ?? transfer.payees ?? transfer.claim ?? transfer.crossing) !== undefined ||
    heldAsset !== finalAsset ||
    !account?.holdings.has(heldAsset);
  if (account && mustSign && weight < account.threshold) {
    const message = `Your account's signers weigh ${weight} together, below its threshold of ${account.threshold}, so it cannot sign a payment.`;
    return yield* stall(context, "threshold_unreachable", `${message} ${wayOutOf(transfer)}`);
  }
  return account;
}

/** A Horizon that is behind shows the account without what has just arrived, and the user must not pay that twice. */
function* requireFreshBalance(context: Context): Flow {
  const { progressedAt } = context.transfer;
  const ingestedUntil = (yield* callService(context, { type: "read_ledger_time" })) ?? Infinity;
  // The ledger's times are in whole seconds.
  if (ingestedUntil + 1000 < progressedAt && context.now - progressedAt < 10 * MINUTE_MS)
    yield* wait(context, "Waiting for the ledger to show the money in your account.", 3);
}

function askForFunds(context: Context, asset: StellarAsset, lacking: Exact): Flow<never> {
  return ask(context, { type: "fund_account", asset, amount: lacking.ceil(STELLAR_PLACES).toString() });
}

/** Where there is no account, the sponsor opens one in the same transaction. One for XLM alone needs no trustline. */
function* offerTrustline(context: Context, account: LedgerAccount | null, asset?: StellarAsset): Flow<never> {
  const sentences = [
    !account && "Open your Stellar account.",
    asset &&
      `Let your account hold ${labelOf(asset)} issued by ${nameOf(asset).issuer}. A new trustline sets ${BASE_RESERVE.toString()} XLM aside.`,
  ];
  const offer = yield* buildOffer(context, account ?? unopenedAccount(context.transfer.account), {
    purpose: "trustline",
    summary: sentences.filter(Boolean).join(" "),
    action: asset ? { kind: "trust", asset } : { kind: "several", actions: [] },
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
  const { receives = [], spends, transactions, reserves = 0, contractFees = ZERO } = needs;
  const { transfer } = context;
  const account = yield* requireUsableAccount(context);
  const lacking = [...receives, ...(spends ? [{ asset: spends.asset, amount: ZERO }] : [])].filter(
    ({ asset, amount }) => asset !== NATIVE && (account?.holdings.get(asset)?.room.isBelow(amount) ?? true),
  );
  const newEntries = (account ? 0 : 2) + reserves + lacking.filter(({ asset }) => !account?.holdings.has(asset)).length;
  // An issuer's revision adds two operations for the sender and two for each payee, and the user pays for them.
  const operations = transactions * (transfer.regulation ? 5 : 1) + lacking.length;
  const fees = Exact.units(BigInt(transfer.feeStroops * operations), STELLAR_PLACES);
  const overhead = BASE_RESERVE.times(Exact.of(newEntries)).plus(fees).plus(contractFees);
  const lumens = overhead.plus(spends?.asset === NATIVE ? spends.amount : ZERO);
  const lumensLacking = lumens.minus(availableIn(account, NATIVE));
  const isShort = !account || (lumens.isPositive() && lumensLacking.isPositive());
  // Whoever brings XLM to send opens the account by doing so.
  const opensItself = !account && spends?.asset === NATIVE;
  // A sponsor's reserves need two operations of their own.
  const isTooLong = reserves > 0 && transactions + 2 > MAX_OPERATIONS;
  if (isShort && (opensItself || isTooLong || !(yield* sponsorCovers(context, overhead))))
    return yield* askForFunds(context, NATIVE, lumensLacking);
  context.observed.lumensLacking = isShort ? lumensLacking : ZERO;
  if (!account || lacking[0]) return yield* offerTrustline(context, account, lacking[0]?.asset);
  if (!spends) return account;
  const spare = availableIn(account, spends.asset).minus(spends.amount);
  const delivered = Exact.of(((transfer.onRamp ?? transfer.claim ?? transfer.crossing) && heldAmountOf(transfer)) ?? 0);
  if (spare.isBelow(ZERO) && !spends.amount.isAbove(delivered)) yield* requireFreshBalance(context);
  if (spare.isBelow(ZERO)) return yield* askForFunds(context, spends.asset, spare.abs());
  // What its own deposit delivered is a transfer's to spend. Anything beyond that must not be another's deposit.
  if (spends.amount.isAbove(delivered)) yield* requireOthersCovered(context, spends.asset, spare);
  return account;
}
