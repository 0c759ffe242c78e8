import { callJson, type CallFailure, type JsonReply } from "../net/json-call.ts";
import type { Outbound } from "../net/outbound.ts";

/** Asks for a price or a fee. A request with a token follows no redirect, so the token reaches that URL alone. */
export function callForPrice(
  outbound: Outbound,
  url: string,
  timeoutMs: number,
  token: string | undefined,
): Promise<JsonReply | CallFailure> {
  const withToken = token !== undefined && { headers: { authorization: `Bearer ${token}` }, followsRedirects: false };
  return callJson(outbound, { url, timeoutMs, maxBytes: 64 * 1024, ...withToken });
}
