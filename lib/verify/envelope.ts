// What must hold of a Stellar transaction as a whole, whatever its operations do.
import { Transaction, TransactionBuilder } from "@stellar/stellar-sdk/base";
import { Exact } from "../money/exact.ts";
import { resourceFeeOf } from "../stellar/resource-fee.ts";
import { refuse } from "./error.ts";
import type { Terms } from "./terms.ts";

/** A step as it came from the service, of which nothing can be assumed. */
export type UntrustedStep = Readonly<Record<string, unknown>>;
export type LedgerOperation = Transaction["operations"][number];

/** The service gives three minutes. The rest allows for a device whose clock is behind. */
const MAX_LIFE_MS = 60 * 60 * 1000;
const STROOPS_IN_XLM = Exact.of(10_000_000);

function decode(xdr: string, passphrase: string): ReturnType<typeof TransactionBuilder.fromXdr> {
  try {
    return TransactionBuilder.fromXdr(xdr, passphrase);
  } catch {
    return refuse("its XDR is not a transaction");
  }
}

export function transactionIn({ xdr, networkPassphrase }: UntrustedStep, terms: Terms): Transaction {
  if (typeof xdr !== "string" || typeof networkPassphrase !== "string") refuse("it lacks its XDR or its network");
  if (networkPassphrase !== (terms.networkPassphrase ?? networkPassphrase)) refuse("it is for another network");
  const transaction = decode(xdr, networkPassphrase);
  if (!(transaction instanceof Transaction)) refuse("it is a fee bump, which pays for another transaction");
  // The signer may use another decoder, and two decoders are sure to agree only on the standard encoding.
  if (transaction.toXdr() !== xdr) refuse("its XDR is not in the standard encoding");
  return transaction;
}

export function endTimeOf({ timeBounds }: Transaction): number {
  return Number(timeBounds?.maxTime ?? 0) * 1000 || refuse("it has no time limit");
}

/**
 * Further preconditions let the holder of a signed transaction choose when it runs, or keep it past later ones. The XDR
 * is read directly, since the SDK's getter hides a minimum sequence number of 0, which is the widest of them.
 */
export function refuseOtherPreconditions({ tx }: Transaction): void {
  if ("cond" in tx && tx.cond.type === "precondV2") refuse("it has preconditions besides its time limit");
}

/** Requires a transaction that is the account's alone, cheap, and soon over. */
export function checkEnvelope(transaction: Transaction, { account, maxFee, now }: Terms): void {
  const { source, operations } = transaction;
  if (source !== account) refuse(`its source is ${source}, not your account`);
  const foreign = operations.find((operation) => (operation.source ?? account) !== account);
  if (foreign) refuse(`its ${foreign.type} operation acts for ${foreign.source}, not your account`);
  // Only a mint passes with a contract call, and its rule bounds the resource fee.
  const resourceFee = operations[0]?.type === "invokeHostFunction" ? resourceFeeOf(transaction) : 0n;
  const fee = Exact.of(String(BigInt(transaction.fee) - resourceFee)).over(STROOPS_IN_XLM);
  if (fee.isAbove(maxFee.times(Exact.of(operations.length || 1))))
    refuse(`its fee of ${fee.toString()} XLM is above ${maxFee.toString()} XLM for each operation`);
  if (endTimeOf(transaction) > now + MAX_LIFE_MS) refuse("its time limit is over an hour away by this device's clock");
  refuseOtherPreconditions(transaction);
}

export function onlyOperationOf({ operations }: Transaction): LedgerOperation {
  const [operation] = operations;
  if (!operation || operations.length > 1) refuse(`it has ${operations.length} operations where one is needed`);
  return operation;
}
