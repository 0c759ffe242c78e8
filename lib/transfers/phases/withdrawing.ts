// The withdrawal is open and unpaid. Once the off-ramp asks for its payment, that is built.
import * as z from "zod";
import { describeAmount, STELLAR_PLACES } from "../../money/asset.ts";
import { Exact } from "../../money/exact.ts";
import type { AnchorRecord } from "../../stellar/anchor-record.ts";
import { MAX_STELLAR_AMOUNT } from "../../stellar/horizon.ts";
import { isPayableAddress, memoOf, type LedgerAction } from "../../stellar/transactions.ts";
import { requireInService } from "../anchor/catalog-status.ts";
import { attendToStatus, givingUpIn, readRecord } from "../anchor/records.ts";
import { finish, refusedBy } from "../ending.ts";
import { callService } from "../failures.ts";
import type { Context, Flow } from "../flow.ts";
import { requireAccount } from "../ledger/account.ts";
import { AFTER_SLACK } from "../ledger/conversion.ts";
import { buildOffer, OFFER_LIFE_MS } from "../ledger/offer.ts";
import { amountJson, describe, expectedPayout, requireConsent } from "../price.ts";
import { heldSchema, openOrderSchema, rampFor, type OpenOrder, type Payee } from "../state.ts";
import { recordProgress, wait } from "../steps.ts";
import { CENTS, type InAccount } from "./in-account.ts";
import type { PhaseRules } from "./phase.ts";
import type { Signing } from "./signing.ts";

export const withdrawingSchema = z.object({
  phase: z.literal("withdrawing"),
  held: heldSchema,
  withdrawal: openOrderSchema,
});
export type Withdrawing = z.infer<typeof withdrawingSchema>;

const MAX_RESTARTS = 2;
/** A payment's time limit ends this long before the quote's and the anchor's. */
const DEADLINE_MARGIN_MS = 2000;
const MIN_TIME_TO_SIGN_MS = 3000;
const PAID_STATUSES = new Set(["completed", "refunded", "pending_user_transfer_complete"]);

/** Whom the anchor wants paid, and how much. SEP-6 may have named the account only when the withdrawal began. */
export function demandOf(withdrawal: OpenOrder, record: AnchorRecord): { payee: Payee | undefined; amount: Exact } {
  const { payTo, memo, memoType, amountIn } = record;
  const first = withdrawal.payee;
  const account = payTo ?? first?.account;
  const payee = account && (memo !== undefined || account !== first?.account) ? { account, memo, memoType } : first;
  return { payee, amount: amountIn ?? Exact.of(withdrawal.quote?.sell ?? withdrawal.agreed) };
}

/** Drops the unpaid withdrawal, so that a new one is opened at today's prices. */
function* restart(context: Context, { held }: Withdrawing, status: "failed" | "expired", why: string): Flow<InAccount> {
  const ramp = rampFor(context.transfer, "withdrawal");
  if (ramp.restarts >= MAX_RESTARTS) return yield* finish(context, status, why);
  ramp.restarts++;
  delete ramp.orderId;
  delete context.observed.records.withdrawal;
  const message = `${why} The money is still in your Stellar account, and the withdrawal starts again.`;
  recordProgress(context, "withdrawal_restarted", message);
  return { phase: "in_account", held };
}

/** How to pay `amount`, and the most that this spends. Undefined where the market has moved out of reach. */
function* planPayment(
  context: Context,
  { held, withdrawal }: Withdrawing,
  to: string,
  amount: Exact,
): Flow<{ action: LedgerAction; spend: Exact } | undefined> {
  const { heldAsset: sellAsset, finalAsset: buyAsset } = context.transfer;
  if (sellAsset === buyAsset) return { action: { kind: "pay", to, asset: buyAsset, amount }, spend: amount };
  const path = yield* callService(context, { type: "find_path", side: "buy", amount });
  const budget = Exact.of(held.amount).max(Exact.of(held.budget ?? 0));
  // Only an anchor that asks for more can take the cost past the budget, and the user is then asked.
  if (!path || (path.sell.isAbove(budget) && !amount.isAbove(Exact.of(withdrawal.agreed)))) return undefined;
  const sell = path.sell.isAbove(budget) ? path.sell.over(AFTER_SLACK).ceil(STELLAR_PLACES) : budget;
  const { through } = path;
  return {
    action: { kind: "convert", fixed: "buy", to, sellAsset, sell, buyAsset, buy: amount, through },
    spend: sell,
  };
}

function* offerPayment(context: Context, current: Withdrawing, record: AnchorRecord): Flow<Signing | InAccount> {
  const { transfer } = context;
  const { heldAsset, finalAsset } = transfer;
  const { held, withdrawal } = current;
  const ramp = rampFor(transfer, "withdrawal");
  const { name } = ramp.anchor;
  const { payee, amount } = demandOf(withdrawal, record);
  if (!payee) return yield* wait(context, `${name} has not named the account to pay yet.`);
  const memo = memoOf(payee.memoType?.toLowerCase(), payee.memo);
  if (!isPayableAddress(payee.account) || !memo)
    return yield* refusedBy(context, ramp, "named an account or a memo that is not valid");
  if ((record.amountInAsset ?? finalAsset) !== finalAsset)
    return yield* refusedBy(context, ramp, "asked to be paid in another asset");
  if (!amount.isPositive() || !amount.fitsPlaces(STELLAR_PLACES) || amount.isAbove(MAX_STELLAR_AMOUNT))
    return yield* refusedBy(context, ramp, "asked for an amount that the ledger cannot carry");
  const deadline = Math.min(withdrawal.quote?.expiresAt ?? Infinity, record.actBy ?? Infinity) - DEADLINE_MARGIN_MS;
  if (deadline - context.now < MIN_TIME_TO_SIGN_MS)
    return yield* restart(context, current, "expired", `${name}'s quote ran out before it was paid.`);

  // The deposit cannot cover an amount that the anchor rounded up, so the withdrawal is reopened rounded down.
  const agreed = Exact.of(withdrawal.agreed);
  const roundsUp = amount.isAbove(agreed) && amount.equals(agreed.round(CENTS));
  if (roundsUp && heldAsset === finalAsset && transfer.onRamp && !ramp.roundsToCents) {
    ramp.roundsToCents = true;
    return yield* restart(context, current, "failed", `${name} rounded the amount up to whole cents.`);
  }

  const plan = yield* planPayment(context, current, payee.account, amount);
  if (!plan) return yield* restart(context, current, "failed", "The market moved too far for the conversion.");
  const { action, spend } = plan;
  const receive = expectedPayout(transfer, ramp, withdrawal, record, amount);
  const demand = { ramp, agreed: withdrawal.agreed, amount };
  yield* requireConsent(context, { demand, pay: amountJson(heldAsset, spend), receive });
  const account = yield* requireAccount(context, { spends: { asset: heldAsset, amount: spend }, transactions: 1 });

  const conversion = heldAsset === finalAsset ? "" : `, converted from at most ${describeAmount(spend, heldAsset)},`;
  const summary = `Pay ${describeAmount(amount, finalAsset)}${conversion} to ${name}, for a payout of ${describe(receive)}.`;
  const validUntil = Math.min(deadline, context.now + OFFER_LIFE_MS);
  const offer = yield* buildOffer(context, account, { purpose: "payment", summary, action, memo, validUntil });
  return { phase: "signing", held, withdrawal, offer, amount: amount.toString(), payee };
}

export const withdrawing: PhaseRules<Withdrawing, Withdrawing | Signing | InAccount> = {
  *run(context, current) {
    const ramp = rampFor(context.transfer, "withdrawal");
    const record = yield* readRecord(context, ramp, current.withdrawal);
    const gaveUp = givingUpIn(record);
    if (gaveUp) return yield* refusedBy(context, ramp, gaveUp.why, gaveUp.status);
    if (PAID_STATUSES.has(record.status)) {
      const why = `reports "${record.status}", though this transfer has paid it nothing. Check your balance before you send again`;
      return yield* refusedBy(context, ramp, why);
    }
    if (record.status !== "pending_user_transfer_start") {
      yield* attendToStatus(context, ramp, current.withdrawal, record);
      return current;
    }
    yield* requireInService(context, ramp);
    return yield* offerPayment(context, current, record);
  },
};
