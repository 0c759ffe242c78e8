import * as z from "zod";

/** Something that an anchor wants the user to fill in. */
export const fieldSchema = z.object({
  type: z.string(),
  description: z.string(),
  optional: z.boolean(),
  choices: z.array(z.string()).optional(),
});
export type Field = z.infer<typeof fieldSchema>;

/** The two people whose details a SEP-31 partner may want. */
export const PARTIES = ["sender", "receiver"] as const;
export type Party = (typeof PARTIES)[number];
