import { Keypair } from "@stellar/stellar-sdk";
import { SettingError, type Config } from "../config.ts";
import type { Proof, Receipt } from "../contract/proof.ts";
import { ServiceError } from "../errors.ts";
import type { App } from "../http/app.ts";
import { Exact } from "../money/exact.ts";
import { isoTime } from "../runtime.ts";
import { ledgerOn } from "../stellar/horizon-ledger.ts";
import { ledgerHashOf, sidesOf, type TransferState } from "../transfers/state.ts";
import { signProof } from "./signature.ts";

const PROOF_VERSION = 1;
const RATE_DIGITS = 8;

function secretOf({ signingSecret }: Config): string {
  if (!signingSecret) throw new SettingError("STELLAR_SIGNING_SECRET is required for receipts and for stellar.toml.");
  return signingSecret;
}

export function publicKeyOf(config: Config): string {
  return Keypair.fromSecret(secretOf(config)).publicKey();
}

export async function proveTransaction(
  { config, horizon, runtime }: App,
  hash: string,
  anchorReported?: Proof["anchorReported"],
): Promise<Receipt> {
  const secret = secretOf(config);
  const found = await ledgerOn(horizon).transaction(hash);
  if (!found.ok) throw new ServiceError("upstream_unavailable", `Horizon ${found.problem}.`);
  if (!found.value)
    throw new ServiceError("not_found", "Horizon knows no such transaction. It may be older than Horizon's history.");
  const { successful, ledger, closedAt, memoType, memo = null, payments } = found.value;
  if (!successful)
    throw new ServiceError("transaction_failed", "The transaction failed on the ledger, so it moved no money.");
  const proof: Proof = {
    version: PROOF_VERSION,
    issuedAt: isoTime(runtime.now()),
    stellarTxHash: hash,
    network: config.network.name,
    ledger,
    closedAt,
    memoType,
    memo,
    payments: payments.map((payment) => ({ ...payment, amount: payment.amount.toString() })),
    ...(anchorReported && { anchorReported }),
  };
  return signProof(proof, secret);
}

export function proveTransfer(app: App, transfer: TransferState): Promise<Receipt> {
  const { deposit, withdrawal, status, payout = null } = transfer;
  const hash = ledgerHashOf(transfer);
  if (!hash) throw new ServiceError("conflict", "This transfer has not been paid, so there is nothing to prove.");
  const paidIn = deposit
    ? deposit.settled?.input
    : transfer.heldAsset === transfer.finalAsset
      ? transfer.payment?.amount
      : undefined;
  const sent = { asset: transfer.sent.asset, amount: paidIn ?? transfer.sent.amount };
  return proveTransaction(app, hash, {
    note: "As the anchors reported it. The ledger does not show these figures.",
    anchor: withdrawal?.anchor.domain ?? null,
    status,
    sent,
    fees: sidesOf(transfer).flatMap(({ anchor, settled }) =>
      settled?.fee ? { ...settled.fee, anchor: anchor.domain } : [],
    ),
    rate: payout && Exact.of(payout.amount).over(Exact.of(sent.amount)).roundToSignificant(RATE_DIGITS).toString(),
    payout,
  });
}
