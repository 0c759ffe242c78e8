import * as z from "zod";

const holdingSchema = z
  .object({
    asset: z.string().describe("As `sendAsset` takes it: `CODE:ISSUER` or `native`."),
    amount: z.string().describe("What may be spent: the balance less open offers and, for XLM, the reserve."),
  })
  .meta({ id: "Holding" });
export type HoldingJson = z.infer<typeof holdingSchema>;

export const holdingsSchema = z.object({ holdings: z.array(holdingSchema) });
