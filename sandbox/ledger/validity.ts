// Why the network turns a transaction away before it reaches a ledger.
import { extractBaseAddress, FeeBumpTransaction, type Transaction } from "@stellar/stellar-sdk";
import { NATIVE, STELLAR_PLACES } from "../../lib/money/asset.ts";
import { Exact } from "../../lib/money/exact.ts";
import { signatureFault, spendable, type Account } from "./account.ts";

export const BASE_FEE_STROOPS = 100;
const MAX_OPERATIONS = 100;

/** A fee bump's objection to what it wraps is this, a colon and the inner transaction's code. */
export const INNER_FAILED = "tx_fee_bump_inner_failed";

export type Envelope = Transaction | FeeBumpTransaction;

export function innerOf(envelope: Envelope): Transaction {
  return envelope instanceof FeeBumpTransaction ? envelope.innerTransaction : envelope;
}

export function payerOf(envelope: Envelope): string {
  return extractBaseAddress(envelope instanceof FeeBumpTransaction ? envelope.feeSource : envelope.source);
}

/** A fee bump pays as if it were one more operation. */
export function chargedOperations(envelope: Envelope): number {
  return innerOf(envelope).operations.length + Number(envelope instanceof FeeBumpTransaction);
}

/** What a contract call pays for its resources, beside its bid for a place in the ledger. */
export function resourceFeeOf(envelope: Envelope): number {
  const { ext } = innerOf(envelope).tx;
  return ext.type === "sorobanData" ? Number(ext.sorobanData.resourceFee) : 0;
}

function callsContract({ operations }: Transaction): boolean {
  return operations.some(({ type }) => type === "invokeHostFunction");
}

/** A contract call is alone in its transaction, has no memo, and carries what a simulation gave it. */
function isMalformedCall(transaction: Transaction): boolean {
  const { operations, memo } = transaction;
  return callsContract(transaction) && (operations.length > 1 || memo.type !== "none" || !resourceFeeOf(transaction));
}

interface Checks {
  readonly accounts: ReadonlyMap<string, Account>;
  readonly seconds: number;
  readonly weighsSignatures: boolean;
}

/** The payer must cover its whole bid, though it is charged only the going fee. */
function fundsFault(payer: Account, { fee }: Envelope): string | undefined {
  return spendable(payer, NATIVE).isBelow(Exact.units(BigInt(fee), STELLAR_PLACES))
    ? "tx_insufficient_balance"
    : undefined;
}

function transactionFault(transaction: Transaction, checks: Checks, paysFee: boolean): string | undefined {
  const { accounts, seconds, weighsSignatures } = checks;
  const { source, sequence, timeBounds, operations, fee } = transaction;
  const account = accounts.get(extractBaseAddress(source));
  if (operations.length === 0) return "tx_missing_operation";
  if (operations.length > MAX_OPERATIONS || isMalformedCall(transaction)) return "tx_malformed";
  if (seconds < Number(timeBounds?.minTime ?? 0)) return "tx_too_early";
  if (seconds > (Number(timeBounds?.maxTime) || Infinity)) return "tx_too_late";
  if (paysFee && Number(fee) < BASE_FEE_STROOPS * operations.length + resourceFeeOf(transaction))
    return "tx_insufficient_fee";
  if (!account) return "tx_no_source_account";
  if (BigInt(sequence) !== account.sequence + 1n) return "tx_bad_seq";
  const fault = weighsSignatures ? signatureFault(transaction, accounts) : undefined;
  return fault ?? (paysFee ? fundsFault(account, transaction) : undefined);
}

export function objectionTo(envelope: Envelope, checks: Checks): string | undefined {
  if (!(envelope instanceof FeeBumpTransaction)) return transactionFault(envelope, checks, true);
  const inner = envelope.innerTransaction;
  const resourceFee = resourceFeeOf(inner);
  const rate = (Number(envelope.fee) - resourceFee) / chargedOperations(envelope);
  if (rate < Math.max(BASE_FEE_STROOPS, (Number(inner.fee) - resourceFee) / inner.operations.length))
    return "tx_insufficient_fee";
  const payer = checks.accounts.get(payerOf(envelope));
  if (!payer) return "tx_no_source_account";
  const own = checks.weighsSignatures ? signatureFault(envelope, checks.accounts) : undefined;
  const innerFault = transactionFault(inner, checks, false);
  return own ?? fundsFault(payer, envelope) ?? (innerFault && `${INNER_FAILED}:${innerFault}`);
}
