import * as z from "zod";

export const callbackHeadersSchema = z.object({ Signature: z.string().describe("SEP-24's `t=…, s=…`.") });

/** The least that an anchor sends. The body itself is read leniently, like every anchor's transaction. */
export const callbackBodySchema = z.object({ transaction: z.object({ id: z.string(), status: z.string() }) });
