// Performs the state machine's effects on a regulated asset's approval server.
import type { Outbound } from "../../net/outbound.ts";
import { postAction, requestApproval } from "../../stellar/sep8.ts";
import type { Performers } from "../effects.ts";
import type { RegulationFinder } from "../regulation.ts";
import { anchorOutcome, failed, serviceOutcome } from "./outcomes.ts";

export function createApprovalPerformers(
  outbound: Outbound,
  regulations: Pick<RegulationFinder, "again">,
): Performers<"find_regulation" | "request_approval" | "post_action"> {
  return {
    async find_regulation(_, transfer) {
      const value = await regulations.again(transfer);
      return value.issuerUnread === "account"
        ? failed("unavailable", "did not give the issuer's account")
        : { ok: true, value };
    },
    request_approval: async ({ server, signedXdr }) =>
      serviceOutcome(await requestApproval(outbound, server, signedXdr)),
    post_action: async ({ url, values }) => anchorOutcome(await postAction(outbound, url, values)),
  };
}
