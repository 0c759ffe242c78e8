import * as z from "zod";
import { wordFrom, yesOrNoSchema } from "../../money/schemas.ts";
import { EXPORT_FORMATS } from "../catalog-terms.ts";
import { domainSchema } from "../domain.ts";

const wholeNumber = z
  .string()
  .regex(/^\d{1,15}$/, "must be a whole number")
  .transform(Number);

export const opsReadSchema = z.object({
  action: wordFrom(["export", "audit"]),
  format: wordFrom(EXPORT_FORMATS).optional().describe("For `export`. Defaults to `json`."),
  limit: wholeNumber.pipe(z.number().min(1).max(1000)).optional().describe("For `audit`. Defaults to 200."),
  before: wholeNumber.optional().describe("For `audit`: only entries with a lower id."),
});

// Strict, since a misspelt `dryRun` would import for real.
export const opsWriteSchema = z.strictObject({
  action: wordFrom(["import", "refresh", "disable", "enable", "remove", "approve", "pause", "resume"]),
  dryRun: yesOrNoSchema.optional().describe("For `import`: only report."),
  format: wordFrom(EXPORT_FORMATS).optional().describe("Ignored: a file's content says what it is."),
});

export const opsTargetSchema = z.strictObject({
  id: z.string().trim().min(1).optional().describe("One entry."),
  domain: domainSchema.optional().describe("Every entry of a domain."),
  changeId: z.string().trim().optional().describe("For `approve`: the `hold.changeId` that was reviewed."),
});

export const diagnosticsFilterSchema = z.object({
  domain: domainSchema.optional(),
  format: wordFrom(["json", "prometheus"]).optional(),
});
export const probeRequestSchema = z.strictObject({ domain: domainSchema });

export const operatorHeadersSchema = z.object({
  "X-Operator": z.string().optional().describe("A name for the audit log."),
});
