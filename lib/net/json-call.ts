import { looksLikeHtml, parseJson } from "./json.ts";
import type { Outbound, OutboundRequest } from "./outbound.ts";

const DEFAULT_BACK_OFF_SECONDS = 30;
const MAX_BACK_OFF_SECONDS = 3600;

export interface JsonReply {
  readonly ok: true;
  readonly body: unknown;
  readonly allowsAnyOrigin: boolean;
}

export interface CallFailure {
  readonly ok: false;
  /** This is worded to follow the name of what was called, so that the two make a sentence. */
  readonly problem: string;
  /** Absent where the server did not answer. */
  readonly status?: number;
  /** The JSON of an error answer. */
  readonly body?: unknown;
  readonly backOffMs?: number;
}

export type Called<Value> = { readonly ok: true; readonly value: Value } | CallFailure;

export function failure(problem: string): CallFailure {
  return { ok: false, problem };
}

export function jsonBody(value: object): Pick<OutboundRequest, "headers" | "body"> {
  return { headers: { "content-type": "application/json" }, body: JSON.stringify(value) };
}

function backOffFrom(retryAfter: string | undefined): number {
  const seconds = Number(retryAfter);
  return 1000 * Math.min(seconds > 0 ? seconds : DEFAULT_BACK_OFF_SECONDS, MAX_BACK_OFF_SECONDS);
}

/** Succeeds on a 2xx answer that holds JSON. */
export async function callJson(outbound: Outbound, request: OutboundRequest): Promise<JsonReply | CallFailure> {
  const reply = await outbound.send({ ...request, headers: { accept: "application/json", ...request.headers } });
  if (!reply.ok) return failure(reply.problem);
  const { status, headers, text } = reply;
  const body = parseJson(text);
  const page = looksLikeHtml(text);
  if (status < 200 || status > 299) {
    const problem = `answered HTTP ${status}${page ? " with a web page" : ""}`;
    return {
      ok: false,
      problem,
      status,
      body,
      ...(status === 429 && { backOffMs: backOffFrom(headers["retry-after"]) }),
    };
  }
  if (body === undefined)
    return { ok: false, status, problem: `answered with ${page ? "a web page" : "text"}, not JSON` };
  return { ok: true, body, allowsAnyOrigin: headers["access-control-allow-origin"] === "*" };
}
