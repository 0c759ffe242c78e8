// A conversion within the account has landed. The transfer completes once the ledger shows how much it gave.
import * as z from "zod";
import { totalPaidTo } from "../../stellar/payments.ts";
import { completeInAccount } from "../ending.ts";
import { callService } from "../failures.ts";
import { landedPaymentSchema } from "../state.ts";
import { wait } from "../steps.ts";
import type { PhaseRules } from "./phase.ts";

export const convertedSchema = z.object({ phase: z.literal("converted"), landed: landedPaymentSchema });
export type Converted = z.infer<typeof convertedSchema>;

export const converted: PhaseRules<Converted, never> = {
  *run(context, { landed }) {
    const { account, finalAsset } = context.transfer;
    const found = yield* callService(context, { type: "read_ledger_transaction", hash: landed.hash });
    if (!found) return yield* wait(context, "Waiting for the ledger to show the conversion.", 3);
    return yield* completeInAccount(context, totalPaidTo(found.payments, account, finalAsset).toString());
  },
  obstacleToCancel: "it has been paid",
};
