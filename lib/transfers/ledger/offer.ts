// The life of a transaction that the wallet is asked to sign. Never paying twice rests on this file: an offer is stored
// before it is shown, and stays until the ledger has applied it, failed it, or moved past its time limit.
import type { Memo } from "@stellar/stellar-sdk";
import { MINUTE_MS } from "../../runtime.ts";
import { sha256 } from "../../secrets.ts";
import type { LedgerAccount } from "../../stellar/horizon-account.ts";
import type { Submission } from "../../stellar/horizon-ledger.ts";
import { buildContractCall, type SimulatedCall } from "../../stellar/soroban.ts";
import {
  buildTransaction,
  hashOf,
  parseTransaction,
  singleActionsOf,
  type LedgerAction,
} from "../../stellar/transactions.ts";
import { finish } from "../ending.ts";
import { callService } from "../failures.ts";
import type { Context, Flow } from "../flow.ts";
import { arrangePayer } from "../sponsor/sponsoring.ts";
import type { Offer, TransferState } from "../state.ts";
import { addEvent, ask, earliest, recordProgress, stall, wait } from "../steps.ts";
import { openBurnOf, fundsLocationOf } from "../whereabouts.ts";
import { awaitIssuer, endIfRefused, findOriginal, lacksApproval, requireApproval } from "./approval.ts";
import { nameOfPath } from "./conversion.ts";
import { requireTurn } from "./neighbours.ts";

export const OFFER_LIFE_MS = 3 * MINUTE_MS;
export const MAX_FAILED_TRANSACTIONS = 5;
const MAX_FEE_STROOPS = 1_000_000;

/** `dead` means that it moved no money and never can, so another may be built. */
export type OfferFate = "applied" | "dead";

interface OfferTerms extends Pick<Offer, "purpose" | "summary"> {
  readonly action: LedgerAction | SimulatedCall;
  readonly memo?: Memo | undefined;
  readonly validUntil?: number;
}

/** Builds a transaction. The caller must store it in the transfer before anything shows it. */
export function* buildOffer(context: Context, account: LedgerAccount, terms: OfferTerms): Flow<Offer> {
  const { transfer, trigger } = context;
  const { purpose, summary, action, memo } = terms;
  // With nobody there to sign it, it would only run out, and keep the user from cancelling until then.
  if (trigger.type === "follow") return yield* wait(context, "The wallet is needed for the next step.", 1);
  if (transfer.failedTransactions >= MAX_FAILED_TRANSACTIONS) {
    const why = `${MAX_FAILED_TRANSACTIONS} transactions in a row failed on the ledger.`;
    const isOnItsWay = ["on-ramp", "bridge"].includes(fundsLocationOf(transfer)) || openBurnOf(transfer);
    return yield* isOnItsWay ? stall(context, "transaction_failed", why) : finish(context, "failed", why);
  }
  yield* awaitIssuer(context, purpose);
  yield* requireTurn(context, account);
  const { now } = context;
  const validUntil = Math.floor((terms.validUntil ?? now + OFFER_LIFE_MS) / 1000) * 1000;
  // The start time is a past one made from the transfer's id, so that equal transfers never share one hash.
  const validFrom = 1000 * (1 + Number.parseInt(sha256(transfer.id).slice(0, 7), 16));
  const { passphrase, feeStroops } = transfer;
  const { sequence } = account;
  const frame = { passphrase, account: transfer.account, sequence, feeStroops, validFrom, validUntil };
  const plain =
    action.kind === "call" ? buildContractCall(frame, action) : buildTransaction({ ...frame, memo, action });
  const actions = action.kind === "call" ? [] : singleActionsOf(action);
  const { transaction, sponsorship } = yield* arrangePayer(context, account, plain, validUntil);
  const hash = (context.observed.justOffered = hashOf(transaction));
  return {
    purpose,
    summary: sponsorship ? `${summary} A sponsor pays the fee and carries any reserve.` : summary,
    sponsorship,
    hash,
    xdr: transaction.toXdr(),
    builtAt: now,
    validUntil,
    sequence: plain.sequence,
    signers: account.signers.map(({ key }) => key),
    weights: account.signers.map(({ weight }) => weight),
    threshold: account.threshold,
    path: actions.flatMap((each) => (each.kind === "convert" ? nameOfPath(each.through) : []))[0],
  };
}

/** What was read before the ledger changed no longer holds. */
function forgetObservations({ observed }: Context): void {
  delete observed.account;
  observed.records = {};
}

function applied(context: Context): OfferFate {
  forgetObservations(context);
  context.transfer.failedTransactions = 0;
  return "applied";
}

function failed(context: Context, { hash, path }: Offer, code?: string): OfferFate {
  const { transfer } = context;
  forgetObservations(context);
  transfer.failedTransactions++;
  if (path !== undefined) transfer.failedPaths = [...(transfer.failedPaths ?? []), path];
  const message = `Transaction ${hash} failed on the ledger${code ? ` (${code})` : ""}. It moved no money.`;
  recordProgress(context, "transaction_failed", message);
  return "dead";
}

function raiseFee(transfer: TransferState, stroops: number): void {
  transfer.feeStroops = Math.min(Math.max(transfer.feeStroops, stroops), MAX_FEE_STROOPS);
}

/** In a surge, a bid that is too low is neither refused nor taken: it runs out. So the next one bids more. */
function* lapsed(context: Context, offer: Offer): Flow<OfferFate> {
  const { transfer } = context;
  const { hash, signedXdr } = offer;
  yield* endIfRefused(context, offer);
  const going = (yield* callService(context, { type: "read_going_fee" })) ?? 0;
  raiseFee(transfer, Math.max(2 * going, signedXdr && !lacksApproval(transfer, offer) ? 10 * transfer.feeStroops : 0));
  forgetObservations(context);
  transfer.lapsedAt = context.now;
  const message = `Transaction ${hash} ran out of time without reaching the ledger. It moved no money.`;
  recordProgress(context, "transaction_lapsed", message);
  return "dead";
}

/** Asks the ledger what became of the offer. Returns undefined while it may still land. */
export function* fateOf(context: Context, offer: Offer): Flow<OfferFate | undefined> {
  if (context.observed.justOffered === offer.hash) return undefined;
  // The time is read first: a transaction that is absent afterwards is absent from every ledger up to that time.
  const ingestedUntil = yield* callService(context, { type: "read_ledger_time" });
  const found =
    (yield* callService(context, { type: "read_ledger_transaction", hash: offer.hash })) ??
    (yield* findOriginal(context, offer));
  if (found) return found.successful ? applied(context) : failed(context, offer);
  return ingestedUntil !== null && ingestedUntil > offer.validUntil ? yield* lapsed(context, offer) : undefined;
}

/** The network turned the transaction away without applying it. An earlier try may have landed all the same. */
function takeRejection(context: Context, offer: Offer, code: string): void {
  const { transfer } = context;
  if (code === "tx_insufficient_fee") raiseFee(transfer, 10 * transfer.feeStroops);
  if (!code.includes("bad_auth")) return;
  delete offer.signedXdr;
  transfer.failedTransactions++;
  const message = "The ledger did not accept the signatures. Sign again with the account's signers, and no others.";
  addEvent(context, "signature_rejected", message);
}

function* requireSignature(context: Context, offer: Offer): Flow<string> {
  const { transfer, now } = context;
  const { xdr, purpose, summary, signedXdr, validUntil, payoutIsEstimate } = offer;
  if (now >= validUntil || transfer.failedTransactions >= MAX_FAILED_TRANSACTIONS)
    return yield* wait(context, "Making sure that the last transaction did not reach the ledger.");
  const networkPassphrase = transfer.passphrase;
  const limits = { payoutIsEstimate, recipientCount: offer.recipientCount, expiresAt: earliest(validUntil) };
  return (
    signedXdr ??
    (yield* ask(context, { type: "sign_transaction", xdr, networkPassphrase, purpose, summary, ...limits }))
  );
}

/** The network refuses a transaction with more signatures than it needs, and it counts them in order. */
function withoutLastSignature(signedXdr: string, passphrase: string): string | undefined {
  const transaction = parseTransaction(signedXdr, passphrase);
  if (!transaction || transaction.signatures.length < 2) return undefined;
  transaction.signatures.pop();
  return transaction.toXdr();
}

function* submit(context: Context, offer: Offer, signedXdr: string): Flow<Submission> {
  const type = offer.sponsorship?.hash === offer.hash ? "submit_sponsored" : "submit";
  const submission = yield* callService(context, { type, signedXdr });
  const isOversigned = submission.kind === "rejected" && submission.code === "tx_bad_auth_extra";
  const fewer = isOversigned && withoutLastSignature(signedXdr, context.transfer.passphrase);
  return fewer ? yield* submit(context, offer, fewer) : submission;
}

/** Has a live offer signed and submitted, and returns once its fate is known. Submitting it again is harmless. */
export function* signAndSubmit(context: Context, offer: Offer): Flow<OfferFate> {
  const signedXdr = yield* requireApproval(context, offer, () => requireSignature(context, offer));
  const submission = yield* submit(context, offer, signedXdr);
  if (submission.kind === "applied") return applied(context);
  if (submission.kind === "failed") return failed(context, offer, submission.code);
  if (submission.kind === "rejected") {
    // A trustline is safe to repeat, so it need not wait for its time limit.
    if (submission.code === "tx_bad_seq" && offer.purpose === "trustline") {
      forgetObservations(context);
      return "dead";
    }
    takeRejection(context, offer, submission.code);
  }
  const fate = yield* fateOf(context, offer);
  if (fate) return fate;
  yield* requireSignature(context, offer);
  return yield* wait(context, "Waiting for the ledger to confirm the transaction.", 3);
}
