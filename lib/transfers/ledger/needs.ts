// What a transfer will need of the user's Stellar account, from before any money has moved.
import { Exact } from "../../money/exact.ts";
import { needsOfShares } from "../addresses/payment.ts";
import type { Share, TransferState } from "../state.ts";
import type { AccountNeeds } from "./account.ts";

/** A contract call's fee is known only once it is simulated, which takes the burn. This much XLM is kept for it. */
const MINT_FEE_ALLOWANCE = Exact.of("0.2");

/** What the transfer needs of the account once its money is there. */
function onwardNeedsOf(transfer: TransferState, checked: readonly Share[] | undefined): AccountNeeds {
  const { offRamp, heldAsset, finalAsset, promised } = transfer;
  if (checked) return needsOfShares(transfer, checked);
  const keepsConverted = !offRamp && finalAsset !== heldAsset;
  return {
    receives: keepsConverted ? [{ asset: finalAsset, amount: Exact.of(promised.amount) }] : [],
    transactions: offRamp || keepsConverted ? 1 : 0,
  };
}

export function needsOf(transfer: TransferState, checked: readonly Share[] | undefined): AccountNeeds {
  const { onRamp, claim, crossing, heldAsset: asset, sent } = transfer;
  const onward = onwardNeedsOf(transfer, checked);
  // A fast burn that falls back to standard is minted without a fee, so all of it must fit.
  const incoming = onRamp?.promised.output ?? claim?.amount ?? crossing?.amount;
  if (incoming === undefined) return { ...onward, spends: { asset, amount: Exact.of(sent.amount) } };
  const receives = [{ asset, amount: Exact.of(incoming) }, ...(onward.receives ?? [])];
  const transactions = onward.transactions + (claim || crossing ? 1 : 0);
  return { ...onward, receives, transactions, contractFees: crossing && MINT_FEE_ALLOWANCE };
}
