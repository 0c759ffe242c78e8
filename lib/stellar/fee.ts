// The `/fee` endpoint of SEP-6 and SEP-24.
import * as z from "zod";
import { ZERO, type Exact } from "../money/exact.ts";
import { failure, type Called } from "../net/json-call.ts";
import { urlOf, type Outbound } from "../net/outbound.ts";
import type { Direction } from "./capabilities.ts";
import { decimal } from "./lenient.ts";
import { callForPrice } from "./price-call.ts";

export interface FeeQuestion {
  readonly server: string;
  readonly direction: Direction;
  readonly assetCode: string;
  readonly amount: Exact;
  readonly method: string | undefined;
}

const answerSchema = z.object({ fee: decimal });

/** The value is absent where the anchor refuses the question, which is no failure. */
export async function fetchFee(
  outbound: Outbound,
  question: FeeQuestion,
  timeoutMs: number,
  token?: string,
): Promise<Called<Exact | undefined>> {
  const url = urlOf(question.server, "/fee", {
    operation: question.direction,
    asset_code: question.assetCode,
    amount: question.amount.toString(),
    type: question.method,
  });
  const reply = await callForPrice(outbound, url, timeoutMs, token);
  if (!reply.ok) return reply.status === 400 ? { ok: true, value: undefined } : reply;
  const fee = answerSchema.safeParse(reply.body).data?.fee;
  return fee && !fee.isBelow(ZERO) ? { ok: true, value: fee } : failure("gave no fee");
}
