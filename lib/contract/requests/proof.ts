import * as z from "zod";

/** Any object is taken as the proof, since every field of it counts, known or not. */
export const receiptInputSchema = z.object({
  proof: z
    .unknown()
    .refine((value) => typeof value === "object" && value !== null && !Array.isArray(value), "must be an object")
    .meta({ type: "object" }),
  signature: z.string().trim(),
  publicKey: z.string().trim().optional(),
});

export const proofRequestSchema = z.strictObject({
  stellarTxHash: z
    .string()
    .trim()
    .toLowerCase()
    .regex(/^[0-9a-fA-F]{64}$/, "must be 64 hexadecimal digits")
    .optional(),
  transferId: z
    .string()
    .trim()
    .min(1)
    .max(100)
    .optional()
    .describe("In place of `stellarTxHash`, with the transfer's token."),
});
