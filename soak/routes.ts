// The kinds of transfer that the soak runs, and the state in which each starts.
import type { LegJson } from "../lib/contract/comparison.ts";
import { nameOf, placesOf, type Asset, type MoneyAsset, type StellarAsset } from "../lib/money/asset.ts";
import { Exact, ONE } from "../lib/money/exact.ts";
import type { Protocol } from "../lib/stellar/capabilities.ts";
import { amountJson } from "../lib/transfers/payout.ts";
import type { Role, TransferRamp, TransferState } from "../lib/transfers/state.ts";
import { withStepId } from "../lib/transfers/steps.ts";
import { NETWORK, TOKENS } from "../sandbox/cast.ts";

export const HELD = TOKENS.USDC.asset;
export const BRIDGED = TOKENS.MXNT.asset;
export const MARKET_RATE = Exact.of("18.4731");

/** What an anchor publishes. The fee is in the token, and the rate is money for one token. */
export interface Terms {
  readonly role: Role;
  readonly asset: StellarAsset;
  readonly money: MoneyAsset;
  readonly rate: Exact;
  readonly fee: Exact;
}

const DOLLARS_IN: Terms = { role: "deposit", asset: HELD, money: "iso4217:USD", rate: ONE, fee: Exact.of("0.3") };
const EUROS_IN: Terms = { ...DOLLARS_IN, money: "iso4217:EUR", rate: Exact.of("0.9137") };
const DOLLARS_OUT: Terms = { ...DOLLARS_IN, role: "withdrawal", fee: ONE };
const FRANCS_OUT: Terms = { ...DOLLARS_OUT, money: "iso4217:CHF", rate: Exact.of("0.9348") };
const PESOS_OUT: Terms = { ...DOLLARS_OUT, asset: BRIDGED, money: "iso4217:MXN", fee: Exact.of(15) };

export interface Kind {
  readonly deposit?: Terms;
  readonly withdrawal?: Terms;
  /** Where there is no withdrawal, the asset in which the money stays. */
  readonly keeps?: StellarAsset;
}

export const KINDS: readonly Kind[] = [
  { deposit: DOLLARS_IN, withdrawal: FRANCS_OUT },
  { deposit: EUROS_IN, withdrawal: DOLLARS_OUT },
  { deposit: EUROS_IN, withdrawal: FRANCS_OUT },
  { deposit: DOLLARS_IN, withdrawal: PESOS_OUT },
  { withdrawal: FRANCS_OUT },
  { withdrawal: PESOS_OUT },
  { deposit: EUROS_IN },
  { deposit: DOLLARS_IN, keeps: BRIDGED },
];

export function outputOf({ role, asset, money, rate, fee }: Terms, input: Exact): Exact {
  return role === "deposit"
    ? input.over(rate).minus(fee).floor(placesOf(asset))
    : input.minus(fee).times(rate).floor(placesOf(money));
}

/** An anchor as the catalog lists it. */
export interface Listing {
  readonly terms: Terms;
  readonly protocol: Protocol;
  readonly givesQuotes: boolean;
}

function rampOf({ terms, protocol, givesQuotes }: Listing, input: Exact): TransferRamp {
  const { role, asset, money, rate } = terms;
  return {
    role,
    anchor: { id: role, name: role === "deposit" ? "The on-ramp" : "The off-ramp", domain: `${role}.example` },
    signingKey: "",
    endpoints: {},
    protocol,
    asset,
    assetCode: nameOf(asset).code,
    money,
    exchanges: !rate.equals(ONE),
    hasExchangeEndpoint: true,
    places: 2,
    isPegged: true,
    quotes: givesQuotes ? {} : undefined,
    requestFields: {},
    createsAccounts: false,
    promised: { input: input.toString(), output: outputOf(terms, input).toString() },
    customerChecked: false,
    restarts: 0,
  };
}

function legOf({ terms, protocol }: Listing, { promised }: TransferRamp): LegJson {
  const [from, to] = terms.role === "deposit" ? [terms.money, terms.asset] : [terms.asset, terms.money];
  return {
    kind: terms.role === "deposit" ? "on-ramp" : "off-ramp",
    source: protocol,
    asOf: "",
    confidence: "published",
    protocol,
    method: null,
    from: { asset: from, amount: promised.input },
    to: { asset: to, amount: promised.output },
    fee: amountJson(terms.asset, terms.fee),
  };
}

export interface Request extends Pick<TransferState, "id" | "account" | "memo" | "createdAt"> {
  readonly amount: Exact;
  /** The share of the promised payout that the user would still accept. */
  readonly slack: Exact;
  readonly deposit: Listing | undefined;
  readonly withdrawal: Listing | undefined;
  readonly finalAsset: StellarAsset;
}

export function newTransfer({ amount, slack, deposit, withdrawal, finalAsset, ...given }: Request): TransferState {
  const onRamp = deposit && rampOf(deposit, amount);
  const held = onRamp ? Exact.of(onRamp.promised.output) : amount;
  const final = finalAsset === HELD ? held : held.times(MARKET_RATE).floor(placesOf(finalAsset));
  const offRamp = withdrawal && rampOf(withdrawal, final);
  const [received, asset]: [Exact, Asset] = offRamp
    ? [Exact.of(offRamp.promised.output), offRamp.money]
    : [final, finalAsset];
  const legs = [deposit && onRamp && legOf(deposit, onRamp), withdrawal && offRamp && legOf(withdrawal, offRamp)];
  return {
    format: 2,
    current: { phase: "screening", askAt: 0 },
    ...given,
    passphrase: NETWORK.passphrase,
    authAccount: given.account,
    byKnownWallet: false,
    usesClientDomain: false,
    // The machine reads only a route's legs, and passes the rest through to the wallet.
    route: { legs: legs.filter((leg) => leg !== undefined) } as TransferState["route"],
    sent: amountJson(onRamp?.money ?? HELD, amount),
    promised: amountJson(asset, received),
    minReceived: amountJson(asset, received.times(slack).floor(placesOf(asset))),
    fixesPayout: false,
    afterSlack: "0.995",
    heldAsset: HELD,
    finalAsset,
    destination: {},
    hasOtherOffRamp: false,
    onRamp,
    offRamp,
    step: withStepId({ type: "wait", retryAfterSeconds: 1, message: "The transfer was created." }, given.id),
    answers: 0,
    progressedAt: given.createdAt,
    events: [],
    failedTransactions: 0,
    feeStroops: 10_000,
    secrets: {},
  };
}
