// What users and anchors do on the ledger without the service, and ways to watch a transfer react.
import { Asset, Claimant, Memo, Operation } from "@stellar/stellar-sdk";
import { expect } from "vitest";
import { USDC } from "../support/wallet.ts";

export const MINUTE = 60_000;
export const DAY = 1440 * MINUTE;
/** Long enough for any offered transaction to have lapsed. */
export const LAPSE = 6 * MINUTE;
export const XLM = "stellar:native";
/** The off-ramp goes on asking to be paid, so that only the ledger can prevent a second payment. */
export const SLOW_TO_NOTICE = { statusAfterPayment: "pending_user_transfer_start" };

export const sdkAsset = (asset = USDC) => new Asset(...asset.split(":").slice(1));
export const payment = (destination, amount, asset = USDC) =>
  Operation.payment({ destination, asset: sdkAsset(asset), amount: String(amount) });
export const claimable = (claimant, amount) =>
  Operation.createClaimableBalance({ asset: sdkAsset(), amount: String(amount), claimants: [new Claimant(claimant)] });

export function memoOf({ memo }) {
  if (!memo) return undefined;
  return memo.type === "hash" ? Memo.hash(Buffer.from(memo.value, "base64")) : Memo[memo.type](memo.value);
}

/** Pays a withdrawal as its ticket asks, and gives the hash. */
export function payByHand(ledger, { teller }, ticket, key) {
  const operation = payment(teller.treasury.publicKey(), ticket.deal.sell, ticket.deal.desk.token.asset);
  return ledger.run(key, operation, memoOf(ticket));
}

export function fund(ledger, account, usdc = "0") {
  ledger.mint(account, XLM, "20");
  ledger.mint(account, USDC, usdc);
}

export const amountsPaid = (wallet) => wallet.payments().map(({ amount }) => String(amount));
export const offersTo = (wallet, purpose = "payment") => wallet.steps.filter((step) => step.purpose === purpose);
export const stepTypes = (wallet) => wallet.steps.map(({ type }) => type);
export const isPaid = ({ stellarTxHash }) => Boolean(stellarTxHash);
/** What the transfer is telling the user now. */
export const words = ({ next, attention, events }) => JSON.stringify([next, attention, events.at(-1)]);

/** Does whatever is asked for a number of rounds, with time passing between them. */
export async function carryOn(service, wallet, rounds, pause = 0) {
  if (!wallet.transfer) await wallet.create();
  for (let round = 0; round < rounds; round++) {
    expect((await wallet.step()).body).toHaveProperty("transfer");
    await service.settle();
    service.clock.advance(pause);
  }
  return wallet.transfer;
}

export const pollAfter = async (service, wallet, pause) => {
  service.clock.advance(pause);
  return (await wallet.poll()).body.transfer;
};

export const listed = async (service) => (await service.diagnostics()).stuckTransfers.map(({ id }) => id);
