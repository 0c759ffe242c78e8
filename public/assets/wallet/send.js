import { createClient } from "../../vendor/client.js";
import { announce, aside, byId, h, money, showNetwork } from "../page.js";
import { action, actions, panel, present } from "./controls.js";
import { routeFacts } from "./timeline.js";

/** @import { CompareRequest } from "../../vendor/client.js" */
/** @typedef {{ request: CompareRequest, routeId: string, minReceivedAmount: string }} Order */

const client = createClient({ baseUrl: location.origin });
const root = byId("wallet", HTMLElement);

/** @returns {Order} */
function orderInAddress() {
  const query = new URLSearchParams(location.search);
  const [routeId, minReceivedAmount] = [query.get("routeId"), query.get("minReceivedAmount") ?? ""];
  try {
    const request = JSON.parse(query.get("request") ?? "");
    if (request instanceof Object && routeId && /^\d+(\.\d+)?$/.test(minReceivedAmount))
      return { request, routeId, minReceivedAmount };
  } catch {
    // A request that is not JSON gets the same answer as a missing one.
  }
  throw new Error("This link does not name a whole route. Compare routes, and choose one.");
}

/** @param {Order} order */
function requestView(order) {
  const request = [
    `POST ${location.origin}/api/execute-transfer`,
    "Content-Type: application/json",
    "Idempotency-Key: <a random secret of 32 or more characters>",
    "",
    JSON.stringify({ ...order, account: "<your Stellar account>" }, null, 2),
  ].join("\n");
  return panel(
    "Start this transfer from your wallet",
    h("p", {}, "This page holds no key on a real network. Your wallet makes this request, and signs each step."),
    h("pre", {}, request),
  );
}

/** @param {Order} order */
async function offerSandboxTransfer(order) {
  const { resumeTransfer, savedTransfer, startTransfer } = await import("./sandbox-wallet.js");
  const saved = savedTransfer();
  if (saved) return resumeTransfer(root, client, saved);

  const route = (await client.compareRoutes(order.request)).routes.find(({ id }) => id === order.routeId);
  const arrives = route?.legs.at(-1)?.to;
  if (route && !arrives) throw new Error("Your wallet already holds this asset, so there is nothing to convert.");
  if (!route || !arrives) throw new Error("This route is no longer offered. Compare routes again.");
  const hasFallen = route.receivedAmount < Number(order.minReceivedAmount);
  const agreed = {
    ...order,
    ...(hasFallen && { minReceivedAmount: arrives.amount }),
    ...("receiveAmount" in order.request && { maxSendAmount: route.sendAmount }),
  };
  const chosen = money({ ...arrives, amount: order.minReceivedAmount });
  const start = async () => resumeTransfer(root, client, await startTransfer(client, agreed, route));
  present(
    root,
    panel(
      "Try this transfer",
      routeFacts(route),
      hasFallen && h("p", { class: "notice" }, `Less arrives now than the ${chosen} that you chose.`),
      aside("A throwaway key is made, and kept in this tab until you close it. You agree to each signature."),
      actions(action(hasFallen ? "Start at the new price" : "Start", start, "primary")),
    ),
  );
}

try {
  const order = orderInAddress();
  const { network } = await client.health();
  showNetwork(network);
  if (network === "sandbox") await offerSandboxTransfer(order);
  else present(root, requestView(order));
  announce("");
} catch (error) {
  announce(error);
}
