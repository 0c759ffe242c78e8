// Performs the state machine's effects on a regulated asset's approval server.
import type { Outbound } from "../../net/outbound.ts";
import { postAction, requestApproval } from "../../stellar/sep8.ts";
import type { Performers } from "../effects.ts";
import { anchorOutcome, serviceOutcome } from "./outcomes.ts";

export function createApprovalPerformers(outbound: Outbound): Performers<"request_approval" | "post_action"> {
  return {
    request_approval: async ({ server, signedXdr }) =>
      serviceOutcome(await requestApproval(outbound, server, signedXdr)),
    post_action: async ({ url, values }) => anchorOutcome(await postAction(outbound, url, values)),
  };
}
