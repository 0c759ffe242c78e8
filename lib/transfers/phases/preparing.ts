// Everything that can be found wrong is tried here, before the sender pays in.
import * as z from "zod";
import { Exact } from "../../money/exact.ts";
import { checkRecipients } from "../addresses/checks.ts";
import { needsOfShares } from "../addresses/payment.ts";
import { requireInService } from "../anchor/catalog-status.ts";
import { requireKyc } from "../anchor/kyc.ts";
import { requireLogin } from "../anchor/login.ts";
import { availableIn, readAccount, requireAccount, type AccountNeeds } from "../ledger/account.ts";
import { hasSponsor } from "../sponsor/sponsoring.ts";
import { shareSchema, type TransferState } from "../state.ts";
import { offerClaim, requireClaimable, type Collecting } from "./collecting.ts";
import type { InAccount } from "./in-account.ts";
import type { OpeningDeposit } from "./opening-deposit.ts";
import type { PhaseRules } from "./phase.ts";

export const preparingSchema = z.object({
  phase: z.literal("preparing"),
  /** The recipients as they were checked, so that a wait for funds does not read a hundred accounts at each poll. */
  checked: z.array(shareSchema).optional(),
});
export type Preparing = z.infer<typeof preparingSchema>;

/** What the transfer needs of the account once its money is there. */
function onwardNeedsOf(transfer: TransferState, { checked }: Preparing): AccountNeeds {
  const { offRamp, heldAsset, finalAsset, promised } = transfer;
  if (checked) return needsOfShares(transfer, checked);
  const keepsConverted = !offRamp && finalAsset !== heldAsset;
  return {
    receives: keepsConverted ? [{ asset: finalAsset, amount: Exact.of(promised.amount) }] : [],
    transactions: offRamp || keepsConverted ? 1 : 0,
  };
}

function needsOf(transfer: TransferState, current: Preparing): AccountNeeds {
  const { onRamp, claim, heldAsset: asset, sent } = transfer;
  const onward = onwardNeedsOf(transfer, current);
  const incoming = onRamp?.promised.output ?? claim?.amount;
  if (incoming === undefined) return { ...onward, spends: { asset, amount: Exact.of(sent.amount) } };
  const receives = [{ asset, amount: Exact.of(incoming) }, ...(onward.receives ?? [])];
  return { ...onward, receives, transactions: onward.transactions + (claim ? 1 : 0) };
}

export const preparing: PhaseRules<Preparing, OpeningDeposit | Collecting | InAccount> = {
  *run(context, current) {
    const { transfer } = context;
    const { onRamp, offRamp, payees, claim } = transfer;
    if (claim) yield* requireClaimable(context, claim);
    if (payees) current.checked ??= yield* checkRecipients(context, payees, Exact.of(transfer.promised.amount));
    yield* requireInService(context, onRamp);
    if (offRamp) {
      yield* requireLogin(context, offRamp);
      yield* requireKyc(context, offRamp);
    }
    const needs = needsOf(transfer, current);
    if (claim) return yield* offerClaim(context, yield* requireAccount(context, needs), claim);
    const account = yield* readAccount(context);
    // An anchor's word that it opens accounts is tried only after the pay-in, so a sponsor is used in its place.
    const leavesItToAnchor = !account && onRamp?.createsAccounts && !(yield* hasSponsor(context));
    if (!leavesItToAnchor) yield* requireAccount(context, needs);
    return onRamp
      ? { phase: "opening_deposit", balanceBefore: availableIn(account, transfer.heldAsset).toString() }
      : { phase: "in_account", held: { amount: transfer.sent.amount } };
  },
};
