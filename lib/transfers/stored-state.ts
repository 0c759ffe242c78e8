// Reads a transfer's state in any format that a release has stored. The next save writes it in today's.
import * as z from "zod";
import { format1Schema } from "./format-1.ts";
import { phaseSchema } from "./phases/index.ts";
import { commonStateSchema, type StoredState } from "./state.ts";

const format2Schema = commonStateSchema.extend({ format: z.literal(2), current: phaseSchema });

export const storedStateSchema: z.ZodType<StoredState> = z.union([format2Schema, format1Schema.pipe(format2Schema)]);
