import * as z from "zod";
import { amountSchema } from "./comparison.ts";

const proofSchema = z
  .object({
    version: z.number(),
    issuedAt: z.string(),
    stellarTxHash: z.string(),
    network: z.string(),
    ledger: z.number(),
    closedAt: z.string(),
    memoType: z.string(),
    memo: z.string().nullable().describe("A hash memo is in base64."),
    payments: z.array(z.object({ from: z.string(), to: z.string(), asset: z.string(), amount: z.string() })),
    claimableBalances: z
      .array(z.object({ id: z.string(), asset: z.string(), amount: z.string(), claimants: z.array(z.string()) }))
      .optional()
      .describe("The balances that it made, if any. The receipt does not show whether they were claimed."),
    anchorReported: z
      .object({
        note: z.string(),
        anchor: z.string().nullable().describe("The domain of the anchor that paid out."),
        status: z.string(),
        sent: amountSchema,
        fees: z.array(amountSchema.extend({ anchor: z.string() })),
        rate: z.string().nullable().describe("The payout for one unit sent, after all fees."),
        payout: amountSchema.nullable(),
      })
      .optional()
      .describe("Only by `transferId`. The anchors' word, which the ledger does not show."),
  })
  .meta({ id: "Proof" });
export type Proof = z.infer<typeof proofSchema>;

export const receiptSchema = z
  .object({
    proof: proofSchema,
    signature: z.string().describe("SEP-53 over the proof's RFC 8785 JSON, in base64."),
    publicKey: z.string(),
  })
  .meta({ id: "Receipt" });
export type Receipt = z.infer<typeof receiptSchema>;

export const verdictSchema = z.object({ valid: z.boolean(), reason: z.string().optional() }).meta({ id: "Verdict" });
export type Verdict = z.infer<typeof verdictSchema>;
