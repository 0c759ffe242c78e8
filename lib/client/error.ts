import type { ErrorCode } from "../contract/error-codes.ts";

/** The service's codes, and two of the client's own. Later versions may add more. */
export type RemitrouteErrorCode = ErrorCode | "network_error" | "unexpected_response" | (string & {});

/** Every failure of a call, except an abort, which rejects as `fetch` does. */
export class RemitrouteError extends Error {
  override readonly name = "RemitrouteError";
  readonly code: RemitrouteErrorCode;
  /** The HTTP status, or 0 if no answer came. */
  readonly status: number;
  /** The field of the request that is at fault. */
  readonly field: string | undefined;
  readonly requestId: string | undefined;
  readonly retryAfterSeconds: number | undefined;
  /** The whole error body, for codes that carry more. */
  readonly body: Readonly<Record<string, unknown>>;

  constructor(
    status: number,
    body: Record<string, unknown>,
    options: { retryAfterSeconds?: number; cause?: unknown } = {},
  ) {
    const text = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);
    super(text(body.error) ?? `The service answered HTTP ${status}.`, { cause: options.cause });
    this.code = text(body.code) ?? "unexpected_response";
    this.status = status;
    this.field = text(body.field);
    this.requestId = text(body.requestId);
    this.retryAfterSeconds = options.retryAfterSeconds;
    this.body = body;
  }
}
