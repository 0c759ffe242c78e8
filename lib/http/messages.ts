// Handlers see these instead of Request and Response, which cost more to build than a warm comparison.
import { ServiceError } from "../errors.ts";
import { MAX_JSON_DEPTH, parseJsonBytes } from "../net/json.ts";

export const MAX_BODY_BYTES = 64 * 1024;

export interface ApiRequest {
  readonly method: string;
  readonly path: string;
  /** With its `?`, or empty. */
  readonly search: string;
  /** The other end of the socket, where the host knows it. */
  readonly peerAddress: string | undefined;
  header(lowerCaseName: string): string | undefined;
  /** Rejects with `payload_too_large` as soon as the body passes `maxBytes`. */
  body(maxBytes: number): Promise<Uint8Array>;
}

export interface ApiResponse {
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly body: string;
}

export function bodyTooLarge(maxBytes: number): ServiceError {
  const size = maxBytes >= 1024 * 1024 ? `${maxBytes / 1024 / 1024} MB` : `${maxBytes / 1024} KB`;
  return new ServiceError("payload_too_large", `The body is larger than ${size}.`);
}

export function textResponse(body: string, type: string, status = 200): ApiResponse {
  return { status, headers: { "content-type": `${type}; charset=utf-8` }, body };
}

export function json(body: unknown, status = 200): ApiResponse {
  return textResponse(JSON.stringify(body), "application/json", status);
}

export function jsonIn(bytes: Uint8Array): unknown {
  const value = parseJsonBytes(bytes);
  if (value !== undefined) return value;
  throw new ServiceError(
    "invalid_json",
    bytes.length === 0
      ? "The body is empty; send JSON."
      : `The body is not valid JSON, or nests over ${MAX_JSON_DEPTH} levels deep.`,
  );
}

export async function readJson(request: ApiRequest): Promise<unknown> {
  return jsonIn(await request.body(MAX_BODY_BYTES));
}

/** The query's parameters, trimmed. An empty one counts as absent. */
export function readParameters(request: ApiRequest): Record<string, string> {
  const given = [...new URLSearchParams(request.search)].map(([name, value]) => [name, value.trim()] as const);
  return Object.fromEntries(given.filter(([, value]) => value !== ""));
}
