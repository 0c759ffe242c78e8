// Everything that can be found wrong is tried here, before the sender pays in.
import * as z from "zod";
import { Exact } from "../../money/exact.ts";
import { requireInService } from "../anchor/catalog-status.ts";
import { requireKyc } from "../anchor/kyc.ts";
import { requireLogin } from "../anchor/login.ts";
import { availableIn, readAccount, requireAccount, type AccountNeeds } from "../ledger/account.ts";
import { NEW_ACCOUNT_XLM, sponsorCovers } from "../sponsor/sponsoring.ts";
import type { TransferState } from "../state.ts";
import type { InAccount } from "./in-account.ts";
import type { OpeningDeposit } from "./opening-deposit.ts";
import type { PhaseRules } from "./phase.ts";

export const preparingSchema = z.object({ phase: z.literal("preparing") });
export type Preparing = z.infer<typeof preparingSchema>;

function needsOf({ onRamp, offRamp, heldAsset, finalAsset, sent, promised }: TransferState): AccountNeeds {
  const keepsConverted = !offRamp && finalAsset !== heldAsset;
  return {
    receives: [
      ...(onRamp ? [{ asset: heldAsset, amount: Exact.of(onRamp.promised.output) }] : []),
      ...(keepsConverted ? [{ asset: finalAsset, amount: Exact.of(promised.amount) }] : []),
    ],
    spends: onRamp ? undefined : { asset: heldAsset, amount: Exact.of(sent.amount) },
    transactions: offRamp || keepsConverted ? 1 : 0,
  };
}

export const preparing: PhaseRules<Preparing, OpeningDeposit | InAccount> = {
  *run(context) {
    const { transfer } = context;
    const { onRamp, offRamp } = transfer;
    yield* requireInService(context, onRamp);
    if (offRamp) {
      yield* requireLogin(context, offRamp);
      yield* requireKyc(context, offRamp);
    }
    const account = yield* readAccount(context);
    // An anchor's word that it opens accounts is tried only after the pay-in, so the sponsor is preferred.
    const leavesItToAnchor = !account && onRamp?.createsAccounts && !(yield* sponsorCovers(context, NEW_ACCOUNT_XLM));
    if (!leavesItToAnchor) yield* requireAccount(context, needsOf(transfer));
    return onRamp
      ? { phase: "opening_deposit", balanceBefore: availableIn(account, transfer.heldAsset).toString() }
      : { phase: "in_account", held: { amount: transfer.sent.amount } };
  },
};
