// A finished transfer never reopens. A poll only asks the anchor for a fresh link to its page, or removes a single-use account.
import * as z from "zod";
import { fundsLocationSchema, resumeSchema, transferStatusSchema } from "../../contract/transfer.ts";
import { closeAccount } from "../addresses/close-account.ts";
import { perform, stop } from "../flow.ts";
import { activeRampOf, landedPaymentSchema, offerSchema, validTokenOf } from "../state.ts";
import type { PhaseRules } from "./phase.ts";

export const endedSchema = z.object({
  phase: z.literal("ended"),
  status: transferStatusSchema.exclude(["pending", "ready_for_pickup"]),
  fundsLocation: fundsLocationSchema,
  landed: landedPaymentSchema.optional(),
  resume: resumeSchema.optional(),
  /** The account has yet to be removed, and the transaction that does so. */
  closesAccount: z.boolean().optional(),
  offer: offerSchema.optional(),
  /** The operator who closed it, and why. The save copies both to the audit log, and no wallet sees them. */
  closure: z.object({ actor: z.string(), reason: z.string() }).optional(),
});
export type Ended = z.infer<typeof endedSchema>;

export const ended: PhaseRules<Ended, never> = {
  *run(context, current) {
    const { transfer, trigger, observed } = context;
    const ramp = activeRampOf(transfer);
    if (ramp?.orderId && trigger.type === "poll" && validTokenOf(transfer, ramp.role, context.now)) {
      const outcome = yield* perform(context, { type: "read_record", ramp, id: ramp.orderId });
      if (outcome.ok) observed.records[ramp.role] = outcome.value;
    }
    return yield* current.closesAccount ? closeAccount(context, current) : stop();
  },
};
