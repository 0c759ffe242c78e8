// SEP-8: asking the server that approves a regulated asset's payments.
import * as z from "zod";
import { objectionTo } from "../net/address-guard.ts";
import { callJson, failure, jsonBody, type Called } from "../net/json-call.ts";
import type { Outbound } from "../net/outbound.ts";
import { decimal, listOf, text, textUpTo } from "./lenient.ts";
import type { FieldValues } from "./sep12.ts";
import { ANCHOR_TIMEOUT_MS } from "./session.ts";

const message = textUpTo(300);

const approvalSchema = z.discriminatedUnion("status", [
  z.object({ status: z.enum(["success", "revised"]), tx: z.string(), message }),
  z.object({ status: z.literal("pending"), timeout: decimal, message }),
  z.object({
    status: z.literal("action_required"),
    action_url: z.string(),
    action_method: text,
    action_fields: listOf(z.string().regex(/^[a-z][\w.]{0,63}$/i)),
    message,
  }),
  z.object({ status: z.literal("rejected"), error: message }),
]);
export type ApprovalAnswer = z.infer<typeof approvalSchema>;

const actionResultSchema = z.discriminatedUnion("result", [
  z.object({ result: z.literal("no_further_action_required") }),
  z.object({ result: z.literal("follow_next_url"), next_url: z.string() }),
]);
export type ActionResult = z.infer<typeof actionResultSchema>;

/** The user is sent to these addresses, so they are held to the same rules as those that the service calls. */
function unlessUnsafe<Value>(outbound: Outbound, url: string | undefined, value: Value): Called<Value> {
  if (url === undefined) return { ok: true, value };
  const objection = URL.canParse(url) ? objectionTo(new URL(url), outbound.allowLoopback) : "is not a URL";
  return objection ? failure(`named an address that ${objection}`) : { ok: true, value };
}

export async function requestApproval(outbound: Outbound, url: string, tx: string): Promise<Called<ApprovalAnswer>> {
  const reply = await callJson(outbound, { url, method: "POST", timeoutMs: ANCHOR_TIMEOUT_MS, ...jsonBody({ tx }) });
  const answer = approvalSchema.safeParse(reply.body).data;
  // A rejection comes with HTTP 400. A server that is failing has decided nothing, whatever its body says.
  if (!reply.ok) return reply.status === 400 && answer?.status === "rejected" ? { ok: true, value: answer } : reply;
  if (!answer) return failure("gave an answer that SEP-8 does not have");
  return unlessUnsafe(outbound, answer.status === "action_required" ? answer.action_url : undefined, answer);
}

export async function postAction(outbound: Outbound, url: string, values: FieldValues): Promise<Called<ActionResult>> {
  const fields = Object.entries(values).map(([name, value]): [string, string] => [
    name,
    typeof value === "string" ? value : Buffer.from(value).toString("base64"),
  ]);
  const body = jsonBody(Object.fromEntries(fields));
  const reply = await callJson(outbound, { url, method: "POST", timeoutMs: ANCHOR_TIMEOUT_MS, ...body });
  if (!reply.ok) return reply;
  const result = actionResultSchema.safeParse(reply.body).data;
  if (!result) return failure("gave a result that SEP-8 does not have");
  return unlessUnsafe(outbound, result.result === "follow_next_url" ? result.next_url : undefined, result);
}
