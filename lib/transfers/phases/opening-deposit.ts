// The user logs in at the on-ramp and passes its checks, and the deposit is opened.
import * as z from "zod";
import { Exact } from "../../money/exact.ts";
import { openOrder, type OrderSize } from "../anchor/open-order.ts";
import { decimal, draftOrderSchema, rampFor } from "../state.ts";
import type { PayingIn } from "./paying-in.ts";
import type { PhaseRules } from "./phase.ts";

export const openingDepositSchema = z.object({
  phase: z.literal("opening_deposit"),
  /** The held asset's balance before the deposit. */
  balanceBefore: decimal,
  draft: draftOrderSchema.optional(),
});
export type OpeningDeposit = z.infer<typeof openingDepositSchema>;

export const openingDeposit: PhaseRules<OpeningDeposit, PayingIn> = {
  *run(context, current) {
    const { transfer } = context;
    const size = (): OrderSize => ({ agreed: Exact.of(transfer.sent.amount) });
    const order = yield* openOrder(context, rampFor(transfer, "deposit"), current, size);
    return { phase: "paying_in", deposit: { ...order, instructed: false, balanceBefore: current.balanceBefore } };
  },
};
