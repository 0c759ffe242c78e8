import * as z from "zod";

export const wholeNumberSchema = z
  .string()
  .regex(/^\d{1,15}$/, "must be a whole number")
  .transform(Number);

export function limitSchema(most: number): z.ZodOptional<z.ZodType<number, string>> {
  return wholeNumberSchema.pipe(z.number().min(1).max(most)).optional();
}

export const cursorSchema = z.string().optional().describe("The `nextCursor` of the page before.");
