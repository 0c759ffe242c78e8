// A new transfer's state, from the route as it was just priced.
import type { Ramp } from "../catalog/ramp.ts";
import type { Snapshot } from "../catalog/snapshot.ts";
import type { Leg } from "../compare/leg.ts";
import type { PricedRoute } from "../compare/price-route.ts";
import type { Route } from "../contract/comparison.ts";
import { nameOf, sameText, writeAssetName } from "../money/asset.ts";
import { ONE, type Exact } from "../money/exact.ts";
import { isoTime } from "../runtime.ts";
import { amountJson, describe } from "./price.ts";
import { RAMP_DRIVERS } from "./ramps/index.ts";
import type { TransferRamp, TransferState } from "./state.ts";
import { withStepId } from "./steps.ts";

/** The most that a transaction bids, 0.001 XLM. The ledger charges only the going rate. */
const FIRST_FEE_STROOPS = 10_000;

function transferRampOf(ramp: Ramp, askedMethod: string | undefined, leg: Leg, snapshot: Snapshot): TransferRamp {
  const { entry, asset, money, peg, quotes, protocols } = ramp;
  const { capabilities } = snapshot.stateOf(entry.domain);
  const { protocol, terms } = protocols.find((listed) => listed.protocol === leg.protocol) ?? protocols[0];
  const isDeposit = entry.type === "on-ramp";
  const spelt = (names: readonly string[]): string | undefined =>
    names.find((name) => sameText(name, leg.method ?? ""));
  // SEP-38 and the catalog may call a method "SPEI" where SEP-6 knows only "bank_account".
  const standIn = !askedMethod || terms.methods.length === 1 ? terms.methods[0] : undefined;
  const method = spelt(terms.methods) ?? standIn ?? leg.method;
  const between =
    peg && (isDeposit ? snapshot.rates.between(entry.currency, peg) : snapshot.rates.between(peg, entry.currency));
  // A quote server that lists methods, but not this one, would quote another.
  const quotesThis = quotes && (quotes.methods.length === 0 || spelt(quotes.methods));
  return {
    role: isDeposit ? "deposit" : "withdrawal",
    anchor: { id: entry.id, name: entry.name, domain: entry.domain },
    signingKey: capabilities?.toml.signingKey ?? "",
    endpoints: capabilities?.toml.endpoints ?? {},
    protocol,
    asset,
    assetCode: terms.code,
    money,
    exchanges: peg !== entry.currency,
    method,
    quotes: quotesThis ? { method: spelt(quotes.methods), countryCode: quotes.countryCode } : undefined,
    requestFields: RAMP_DRIVERS[protocol].requestFields(terms, method),
    createsAccounts: capabilities?.[protocol]?.createsAccounts ?? false,
    promised: {
      input: leg.input.toString(),
      output: leg.output.toString(),
      midMarket: (peg === entry.currency ? ONE : between?.rate)?.toString(),
    },
    customerChecked: false,
    restarts: 0,
  };
}

export interface NewTransfer extends Pick<
  TransferState,
  "id" | "passphrase" | "account" | "authAccount" | "memo" | "lang" | "usesClientDomain" | "fixesPayout"
> {
  readonly minReceived: Exact;
  readonly isScreened: boolean;
}

export function initialState(
  { minReceived, isScreened, ...given }: NewTransfer,
  route: Route,
  priced: PricedRoute,
  snapshot: Snapshot,
  now: number,
): TransferState {
  const { origin, destination, legs } = priced;
  const [first, last] = [legs[0], legs.at(-1)];
  if (!first || !last) throw new Error("A route has at least one leg.");
  const [sent, promised] = [amountJson(first.from, priced.sent), amountJson(last.to, priced.received)];
  const entry = destination.ramp?.entry;
  const rivals = entry ? snapshot.listingsIn(entry.country, "off-ramp") : [];
  const message = `The transfer of ${describe(sent)} for ${describe(promised)} was created.`;
  return {
    format: 2,
    current: isScreened ? { phase: "screening", askAt: 0 } : { phase: "preparing" },
    ...given,
    createdAt: now,
    route,
    sent,
    promised,
    minReceived: amountJson(last.to, minReceived),
    heldAsset: origin.asset,
    finalAsset: destination.asset,
    destination: entry
      ? { destination: entry.country, receiveCurrency: entry.currency }
      : { receiveAsset: writeAssetName(nameOf(destination.asset)) },
    hasOtherOffRamp: rivals.some(
      ({ ramp }) => ramp && ramp.entry.id !== entry?.id && ramp.entry.currency === entry?.currency,
    ),
    onRamp: origin.ramp && transferRampOf(origin.ramp, origin.method, first, snapshot),
    offRamp: destination.ramp && transferRampOf(destination.ramp, destination.method, last, snapshot),
    step: withStepId({ type: "wait", retryAfterSeconds: 1, message }, given.id),
    answers: 0,
    progressedAt: now,
    troubled: false,
    events: [{ at: isoTime(now), type: "created", message }],
    failedTransactions: 0,
    feeStroops: FIRST_FEE_STROOPS,
    secrets: {},
  };
}
