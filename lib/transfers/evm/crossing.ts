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

/** An EVM transaction that the wallet has been asked to send. It has no time limit: only using its nonce ends it. */
export const evmOfferSchema = z.object({
  purpose: z.enum(["approve", "burn"]),
  chainId: z.number(),
  to: z.string(),
  data: z.string(),
  nonce: z.number(),
  /** The last block before the offer, and the account's USDC then. */
  block: z.number(),
  balance: z.string(),
  allowance: z.string(),
  /** The hash that the wallet gave. It is only a hint at where to look. */
  answer: z.object({ txHash: z.string(), at: z.number() }).optional(),
  /** When the nonce was first seen to be used. */
  used: z.object({ block: z.number(), at: z.number() }).optional(),
});
export type EvmOffer = z.infer<typeof evmOfferSchema>;

/** The search for a burn. It begins with the first one on offer, and goes on across later ones. */
export const burnSearchSchema = z.object({
  data: z.string(),
  firstNonce: z.number(),
  firstBlock: z.number(),
  nextBlock: z.number(),
});
export type BurnSearch = z.infer<typeof burnSearchSchema>;
