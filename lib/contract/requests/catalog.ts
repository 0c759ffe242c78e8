import * as z from "zod";
import { countrySchema, wordFrom, yesOrNoSchema } from "../../money/schemas.ts";
import { RAMP_TYPES } from "../catalog-terms.ts";

export const catalogFilterSchema = z.object({
  country: countrySchema.optional(),
  type: wordFrom(RAMP_TYPES).optional(),
  operationalOnly: yesOrNoSchema.optional(),
});
