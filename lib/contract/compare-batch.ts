// The compare endpoint takes one request or a batch of them, and answers in kind.
import * as z from "zod";
import { comparisonSchema } from "./comparison.ts";
import { errorBodySchema } from "./error.ts";
import { batchRequestSchema, compareRequestSchema, MAX_BATCH_SIZE } from "./requests/compare.ts";

export const compareBodySchema = z.union([
  compareRequestSchema,
  batchRequestSchema.extend({ requests: z.array(compareRequestSchema).min(1).max(MAX_BATCH_SIZE) }),
]);

export const compareAnswerSchema = z.union([
  comparisonSchema,
  z.object({ results: z.array(z.union([comparisonSchema, errorBodySchema])) }),
]);
