import * as z from "zod";
import { countrySchema, wordFrom, yesOrNoSchema } from "../../money/schemas.ts";
import { RAMP_TYPES } from "../catalog-terms.ts";
import { cursorSchema, limitSchema } from "./page.ts";

export const catalogFilterSchema = z.object({
  country: countrySchema.optional(),
  type: wordFrom(RAMP_TYPES).optional(),
  operationalOnly: yesOrNoSchema.optional(),
  limit: limitSchema(1000),
  cursor: cursorSchema,
});
