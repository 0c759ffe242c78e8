// Asks the operator's screening service whether a transfer may go ahead.
import * as z from "zod";
import { jsonBody } from "../../net/json-call.ts";
import { parseJson } from "../../net/json.ts";
import type { Outbound } from "../../net/outbound.ts";
import { ANCHOR_TIMEOUT_MS } from "../../stellar/session.ts";
import type { Performers, ScreeningResult } from "../effects.ts";
import type { TransferState } from "../state.ts";

const DEFAULT_WAIT_SECONDS = 5;
const MAX_WAIT_SECONDS = 3600;

const pendingSchema = z.object({ pending: z.coerce.number().positive() });

interface Dependencies {
  readonly outbound: Outbound;
  readonly url: string | undefined;
  readonly network: string;
}

/** Only a 200 allows, so a screening service that is down lets nothing through. */
async function askScreening(
  { outbound, url, network }: Dependencies,
  transfer: TransferState,
): Promise<ScreeningResult> {
  if (!url) return { kind: "allowed" };
  const { id, account, authAccount, memo, sent, promised, route } = transfer;
  const evmAccount = transfer.crossing?.evmAccount;
  const body = jsonBody({ id, network, account, authAccount, memo, evmAccount, send: sent, receive: promised, route });
  const reply = await outbound.send({ url, method: "POST", timeoutMs: ANCHOR_TIMEOUT_MS, trusted: true, ...body });
  const status = reply.ok ? reply.status : undefined;
  if (status === 200 || status === 403) return { kind: status === 200 ? "allowed" : "denied" };
  const asked = reply.ok && status === 202 ? pendingSchema.safeParse(parseJson(reply.text)).data?.pending : undefined;
  return { kind: "pending", seconds: Math.min(Math.ceil(asked ?? DEFAULT_WAIT_SECONDS), MAX_WAIT_SECONDS) };
}

export function createScreeningPerformer(deps: Dependencies): Performers<"screen"> {
  return { screen: async (_, transfer) => ({ ok: true, value: await askScreening(deps, transfer) }) };
}
