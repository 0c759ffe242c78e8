// Each operation of the API, with the schemas that validate its requests and type its answers.
import * as z from "zod";
import { catalogAnchorSchema, countryJsonSchema, entryJsonSchema, healthSchema } from "../contract/catalog.ts";
import { comparisonSchema } from "../contract/comparison.ts";
import { errorBodySchema } from "../contract/error.ts";
import { COMPARE_REQUESTS, COMPARISON, TRANSFER_REQUESTS } from "../contract/examples.ts";
import {
  actionResultSchema,
  auditEntrySchema,
  diagnosticsSchema,
  importResultSchema,
  liveReportSchema,
  refreshCountsSchema,
} from "../contract/operations.ts";
import { receiptSchema, verdictSchema } from "../contract/proof.ts";
import { catalogFilterSchema } from "../contract/requests/catalog.ts";
import { compareRequestSchema } from "../contract/requests/compare.ts";
import { MAX_BATCH_SIZE } from "../contract/requests/compare.ts";
import { opsReadSchema, opsTargetSchema, opsWriteSchema } from "../contract/requests/operations.ts";
import { diagnosticsFilterSchema, probeRequestSchema } from "../contract/requests/operations.ts";
import { receiptInputSchema } from "../contract/requests/proof.ts";
import { proofRequestSchema } from "../contract/requests/proof.ts";
import { createTransferSchema, MIN_IDEMPOTENCY_KEY_LENGTH } from "../contract/requests/transfer.ts";
import { answerSchema, cancelSchema, transferQuerySchema } from "../contract/requests/transfer.ts";
import { transferAnswerSchema } from "../contract/transfer.ts";

export interface Described {
  readonly id: string;
  readonly method: "get" | "post";
  readonly path: string;
  readonly summary: string;
  /** Names of security schemes, any one of which opens it. An empty name makes the token optional. */
  readonly tokens?: readonly string[];
  readonly query?: z.ZodObject;
  readonly headers?: z.ZodObject;
  readonly body?: {
    readonly schema: z.ZodType;
    readonly examples: Readonly<Record<string, unknown>>;
    readonly text?: string;
  };
  readonly answer: {
    readonly status?: number;
    readonly schema?: z.ZodType;
    readonly example?: unknown;
    readonly text?: string;
  };
}

export const OPERATIONS: readonly Described[] = [
  {
    id: "compareRoutes",
    method: "post",
    path: "/api/compare-routes",
    summary: "Rank the routes for a transfer, or for several at once",
    body: {
      schema: z.union([
        compareRequestSchema,
        z.strictObject({ requests: z.array(compareRequestSchema).min(1).max(MAX_BATCH_SIZE) }),
      ]),
      examples: COMPARE_REQUESTS,
    },
    answer: {
      schema: z.union([comparisonSchema, z.object({ results: z.array(z.union([comparisonSchema, errorBodySchema])) })]),
      example: COMPARISON,
    },
  },
  {
    id: "executeTransfer",
    method: "post",
    path: "/api/execute-transfer",
    summary: "Start a transfer, answer its next step, or cancel it",
    tokens: ["", "transferToken"],
    headers: z.object({
      "Idempotency-Key": z
        .string()
        .min(MIN_IDEMPOTENCY_KEY_LENGTH)
        .optional()
        .describe("A random secret. Required to start a transfer."),
      "X-Api-Key": z
        .string()
        .optional()
        .describe("One of WALLET_API_KEYS, to log in with the service's client domain."),
    }),
    body: { schema: z.union([createTransferSchema, answerSchema, cancelSchema]), examples: TRANSFER_REQUESTS },
    answer: { status: 201, schema: transferAnswerSchema },
  },
  {
    id: "getTransfer",
    method: "get",
    path: "/api/execute-transfer",
    summary: "Catch up with the anchors and read a transfer",
    tokens: ["transferToken"],
    query: transferQuerySchema,
    answer: { schema: transferAnswerSchema },
  },
  {
    id: "generateProof",
    method: "post",
    path: "/api/generate-proof",
    summary: "Sign a receipt for a transaction or a transfer",
    tokens: ["", "transferToken"],
    body: { schema: proofRequestSchema, examples: { "By transfer": { transferId: "tr_…" } } },
    answer: { schema: receiptSchema },
  },
  {
    id: "verifyProof",
    method: "post",
    path: "/api/verify-proof",
    summary: "Check a receipt against the service's keys",
    body: { schema: receiptInputSchema, examples: {} },
    answer: { schema: verdictSchema, example: { valid: true } },
  },
  {
    id: "getStellarToml",
    method: "get",
    path: "/.well-known/stellar.toml",
    summary: "Read the key that signs receipts and client domains",
    answer: { text: "text/plain" },
  },
  {
    id: "receiveCallback",
    method: "post",
    path: "/api/anchors/callback",
    summary: "For anchors: report that a transaction has changed",
    headers: z.object({ Signature: z.string().describe("SEP-24's `t=…, s=…`.") }),
    body: { schema: z.object({ transaction: z.object({ id: z.string(), status: z.string() }) }), examples: {} },
    answer: { schema: z.object({ recorded: z.boolean().describe("False for a repeat.") }) },
  },
  {
    id: "listCatalog",
    method: "get",
    path: "/api/anchors/catalog",
    summary: "List the catalog's entries",
    query: catalogFilterSchema,
    answer: { schema: z.object({ anchors: z.array(catalogAnchorSchema) }) },
  },
  {
    id: "listCountries",
    method: "get",
    path: "/api/anchors/countries",
    summary: "List the countries with an operational entry",
    answer: {
      schema: z.array(countryJsonSchema),
      example: [{ code: "MX", name: "Mexico", currencies: ["MXN"], canSend: true, canReceive: true }],
    },
  },
  {
    id: "getHealth",
    method: "get",
    path: "/api/health",
    summary: "Report health, without calling an anchor",
    answer: { schema: healthSchema },
  },
  {
    id: "getDiagnostics",
    method: "get",
    path: "/api/anchors/diagnostics",
    summary: "Read what the stored probes say",
    tokens: ["opsToken", "opsReadToken"],
    query: diagnosticsFilterSchema,
    answer: { schema: diagnosticsSchema, text: "text/plain" },
  },
  {
    id: "probeDomain",
    method: "post",
    path: "/api/anchors/diagnostics",
    summary: "Probe any domain now, and store nothing",
    tokens: ["opsToken"],
    body: { schema: probeRequestSchema, examples: { "A domain": { domain: "anchor.example" } } },
    answer: { schema: liveReportSchema },
  },
  {
    id: "readOperations",
    method: "get",
    path: "/api/anchors/ops",
    summary: "Export the catalog, or read the audit log",
    tokens: ["opsToken"],
    query: opsReadSchema,
    answer: {
      schema: z.union([z.array(entryJsonSchema), z.object({ audit: z.array(auditEntrySchema) })]),
      text: "text/csv",
    },
  },
  {
    id: "runOperation",
    method: "post",
    path: "/api/anchors/ops",
    summary: "Import a catalog file, act on an entry or a domain, or pause new transfers",
    tokens: ["opsToken"],
    query: opsWriteSchema,
    headers: z.object({ "X-Operator": z.string().optional().describe("A name for the audit log.") }),
    body: {
      schema: z.union([opsTargetSchema, z.array(entryJsonSchema.partial({ id: true, active: true }))]),
      examples: {
        "One entry": { id: "heron-us-in" },
        Import: [{ name: "Example", domain: "anchor.example", type: "off-ramp", country: "MX", currency: "MXN" }],
      },
      text: "text/csv",
    },
    answer: { schema: z.union([importResultSchema, actionResultSchema]) },
  },
  {
    id: "refresh",
    method: "get",
    path: "/api/cron/refresh",
    summary: "Probe the stalest domains, renew the FX table and follow unattended transfers",
    tokens: ["cronSecret"],
    answer: { schema: refreshCountsSchema, example: { refreshed: 8, failed: 1, remaining: 0 } },
  },
];
