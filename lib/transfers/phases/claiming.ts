// The on-ramp left the deposit in a claimable balance, and the transaction that claims it is on offer.
import * as z from "zod";
import type { Context } from "../flow.ts";
import { arriveInAccount } from "../ledger/delivery.ts";
import { fateOf, signAndSubmit, type OfferFate } from "../ledger/offer.ts";
import { decimal, offerSchema } from "../state.ts";
import type { InAccount } from "./in-account.ts";
import { openDepositSchema, type PayingIn } from "./paying-in.ts";
import type { PhaseRules } from "./phase.ts";

export const claimingSchema = z.object({
  phase: z.literal("claiming"),
  deposit: openDepositSchema,
  offer: offerSchema,
  amount: decimal,
});
export type Claiming = z.infer<typeof claimingSchema>;

function phaseAfter(context: Context, { deposit, amount }: Claiming, fate: OfferFate): InAccount | PayingIn {
  return fate === "applied" ? arriveInAccount(context, amount) : { phase: "paying_in", deposit };
}

export const claiming: PhaseRules<Claiming, InAccount | PayingIn> = {
  *catchUp(context, current) {
    const fate = yield* fateOf(context, current.offer);
    return fate && phaseAfter(context, current, fate);
  },
  *run(context, current) {
    return phaseAfter(context, current, yield* signAndSubmit(context, current.offer));
  },
  obstacleToCancel: "pay-in instructions are out",
};
