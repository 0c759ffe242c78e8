// Opening a deposit or a withdrawal at an anchor, on a firm quote where it gives one.
import { Exact } from "../../money/exact.ts";
import { refusedBy } from "../ending.ts";
import type { Context, Flow } from "../flow.ts";
import { projectedPayout, requireConsent } from "../price.ts";
import type { DraftOrder, OpenOrder, TransferRamp } from "../state.ts";
import { consumeAnswer, recordProgress, SLOW_RETRY_SECONDS, wait } from "../steps.ts";
import { requireInService } from "./catalog-status.ts";
import { askForFields, requireKyc, valuesFor } from "./kyc.ts";
import { callAnchor, requireLogin } from "./login.ts";

/** A phase in which an order is being drawn up. */
interface Drafting {
  draft?: DraftOrder | undefined;
}

/** Gives the amount of a new order: money for a deposit, the asset for a withdrawal. */
type Sizing = () => Exact | Flow<Exact>;

function* takeQuote(context: Context, ramp: TransferRamp, draft: DraftOrder): Flow {
  const quote = yield* callAnchor(context, { type: "request_quote", ramp, amount: Exact.of(draft.agreed) });
  draft.quote = quote && {
    id: quote.id,
    sell: quote.sell.toString(),
    buy: quote.buy.toString(),
    expiresAt: quote.expiresAt,
  };
  if (quote && quote.expiresAt <= context.now)
    yield* refusedBy(context, ramp, "gave a quote that had already expired", "expired");
}

function* requireConsentToQuote(context: Context, ramp: TransferRamp, { quote, agreed }: DraftOrder): Flow {
  if (!quote) return;
  const isDeposit = ramp.role === "deposit";
  yield* requireConsent(context, {
    demand: { ramp, agreed, amount: Exact.of(quote.sell) },
    pay: { asset: isDeposit ? ramp.money : ramp.asset, amount: quote.sell },
    receive: isDeposit
      ? projectedPayout(context.transfer, Exact.of(quote.buy), ramp.promised.output)
      : { asset: ramp.money, amount: quote.buy },
  });
}

/** Returns undefined where the anchor turned the request down for want of the customer's details. */
function* tryOpening(context: Context, ramp: TransferRamp, phase: Drafting, size: Sizing): Flow<OpenOrder | undefined> {
  const { role, anchor, requestFields } = ramp;
  if (phase.draft?.quoteSent) phase.draft = { agreed: phase.draft.agreed };
  const values = valuesFor(context, ramp, requestFields);
  const lacksFields = Object.entries(requestFields).some(([name, { optional }]) => !optional && !values[name]);
  // A quote that the user has yet to accept is shown first, since fields cannot be kept across that step.
  if (lacksFields && !phase.draft?.quote) return yield* askForFields(context, ramp, requestFields);

  if (!phase.draft || (phase.draft.quote && phase.draft.quote.expiresAt <= context.now)) {
    const sized = size();
    phase.draft = { agreed: (sized instanceof Exact ? sized : yield* sized).toString() };
  }
  const { draft } = phase;
  if (draft.quote === undefined && ramp.quotes) yield* takeQuote(context, ramp, draft);
  yield* requireConsentToQuote(context, ramp, draft);
  if (lacksFields) return yield* askForFields(context, ramp, requestFields);

  const { agreed, quote } = draft;
  if (quote) draft.quoteSent = true;
  const amount = Exact.of(quote?.sell ?? agreed);
  const opening = yield* callAnchor(context, { type: "open_order", ramp, amount, quoteId: quote?.id, values });
  if (context.given.values) consumeAnswer(context);
  if (opening.kind === "refused") return yield* refusedBy(context, ramp, `cannot be used: ${opening.why}`);
  if (opening.kind === "under_review")
    return yield* wait(context, `${anchor.name} is checking the customer's details.`, SLOW_RETRY_SECONDS);
  if (opening.kind === "needs_fields") {
    ramp.demandedFields = [...opening.names];
    return undefined;
  }

  const { id, url, instructions, payee } = opening;
  const { secrets } = context.transfer;
  secrets[role] = { ...secrets[role], url };
  Object.assign(ramp, { orderId: id, startedAt: context.now });
  recordProgress(context, `${role}_started`, `The ${role} was opened at ${anchor.name} as ${id}.`);
  return { id, agreed, quote, instructions, payee };
}

/** Returns the order once the anchor has opened it. The draft is kept in `phase` while the wallet is asked things. */
export function* openOrder(context: Context, ramp: TransferRamp, phase: Drafting, size: Sizing): Flow<OpenOrder> {
  yield* requireInService(context, ramp);
  yield* requireLogin(context, ramp);
  for (;;) {
    yield* requireKyc(context, ramp);
    const order = yield* tryOpening(context, ramp, phase, size);
    if (order) return order;
  }
}
