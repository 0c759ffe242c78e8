// What a transfer that begins on another chain holds in every phase.
import * as z from "zod";

export const crossingSchema = z.object({
  /** The chain's row in lib/cctp/chains.ts. */
  chain: z.string(),
  /** In lower case. */
  evmAccount: z.string(),
  /** What is burnt, the most that Circle may take of it, and what was priced to arrive. Decimals of USDC. */
  amount: z.string(),
  maxFee: z.string(),
  arrives: z.string(),
  minFinalityThreshold: z.number(),
  /** Once the chain shows the burn. It outlasts the phases, for support and receipts. */
  burnHash: z.string().optional(),
});
export type Crossing = z.infer<typeof crossingSchema>;
