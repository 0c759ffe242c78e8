// The USDC is burnt on the other chain. Circle has yet to attest to that, or the mint has yet to be offered.
import * as z from "zod";
import { decimal } from "../state.ts";

export const bridgingSchema = z.object({
  phase: z.literal("bridging"),
  burnHash: z.string(),
  /** What was burnt, and the most that Circle may keep of it, in USDC. */
  amount: decimal,
  maxFee: decimal,
});
export type Bridging = z.infer<typeof bridgingSchema>;
