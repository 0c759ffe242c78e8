// Turns a failed HTTP call into the kind of failure that the state machine acts on.
import * as z from "zod";
import type { Called, CallFailure } from "../../net/json-call.ts";
import { text, textUpTo } from "../../stellar/lenient.ts";
import type { Failure, Outcome } from "../effects.ts";

const errorSchema = z.object({ error: textUpTo(300), type: text });

export function failed(kind: Failure["kind"], problem: string): Outcome<never> {
  return { ok: false, failure: { kind, problem } };
}

export function needsLogin({ status, body }: CallFailure): boolean {
  return status === 401 || errorSchema.safeParse(body).data?.type === "authentication_required";
}

/** A 4xx in JSON is the anchor's answer. Any other failure may be gone at the next try. */
export function isRefusal({ status = 0, body }: CallFailure): boolean {
  return status >= 400 && status < 500 && status !== 408 && status !== 429 && body !== undefined;
}

/** For a call to Horizon, which refuses nothing. */
export function serviceOutcome<Value>(call: Called<Value>): Outcome<Value> {
  return call.ok ? call : failed("unavailable", call.problem);
}

/** For a call to an anchor that carries no token. */
export function anchorOutcome<Value>(call: Called<Value>): Outcome<Value> {
  if (call.ok || !isRefusal(call)) return serviceOutcome(call);
  return failed("refused", `refused: ${errorSchema.safeParse(call.body).data?.error ?? `it ${call.problem}`}`);
}

/** For a call to an anchor that carries the user's token. */
export function sessionOutcome<Value>(call: Called<Value>): Outcome<Value> {
  const lostLogin = !call.ok && (needsLogin(call) || (call.status === 403 && isRefusal(call)));
  return lostLogin ? failed("login_required", call.problem) : anchorOutcome(call);
}
