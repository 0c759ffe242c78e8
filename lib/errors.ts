import type * as z from "zod";
import type { ErrorCode } from "./contract/error-codes.ts";

/** A failure whose message is meant for the caller. The fields of `extra` are added to the error's body. */
export class ServiceError extends Error {
  readonly code: ErrorCode;
  readonly extra: Readonly<Record<string, unknown>>;

  constructor(code: ErrorCode, message: string, extra: Record<string, unknown> = {}, options?: ErrorOptions) {
    super(message, options);
    this.name = "ServiceError";
    this.code = code;
    this.extra = extra;
  }
}

export function hasCode(error: unknown, code: ErrorCode): error is ServiceError {
  return error instanceof ServiceError && error.code === code;
}

export function invalidField(field: string, problem: string): ServiceError {
  return new ServiceError("invalid_request", `${field} ${problem}.`, { field });
}

/** The field that a zod issue is about, and what is wrong with it as the rest of a sentence. */
export function explainIssue(issue: z.core.$ZodIssue): { field: string; problem: string } {
  const path = issue.path.filter((key) => typeof key === "string");
  if (issue.code === "unrecognized_keys") {
    return { field: [...path, issue.keys[0]?.slice(0, 60)].join("."), problem: "is not a known field" };
  }
  return { field: path.join("."), problem: issue.message };
}

/** Rewrites zod's default messages so that they read as a sentence after a field's name. */
export function wordIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return "is required";
  if (issue.code === "invalid_type") return `must be of type ${issue.expected}`;
  if (issue.code === "invalid_value") return `must be one of ${issue.values.join(", ")}`;
  if (issue.code !== "too_big" && issue.code !== "too_small") return "is not valid";
  const unit = { string: " characters", array: " items" }[String(issue.origin)] ?? "";
  const bound = issue.code === "too_big" ? `at most ${issue.maximum}` : `at least ${issue.minimum}`;
  return `must ${unit ? "have" : "be"} ${bound}${unit}`;
}

/** Parses a caller's input, or throws a 400 that names the field. */
export function parseInput<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input, { error: wordIssue });
  if (result.success) return result.data;
  const { issues } = result.error;
  // A misspelt field also makes the right one missing; the typo is the cause.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  const { field, problem } = issue ? explainIssue(issue) : { field: "", problem: "" };
  throw field ? invalidField(field, problem) : new ServiceError("invalid_request", "The body must be a JSON object.");
}
