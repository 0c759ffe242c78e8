// Where a transfer stands: its route, where the money is, what has happened and how it ended.
import { h, money } from "../page.js";
import { facts, panel } from "./controls.js";

/** @import { FundsLocation, Route, Transfer, TransferStatus } from "../../vendor/client.js" */

/** @type {Record<FundsLocation, string>} */
const PLACES = {
  sender: "with the sender",
  "on-ramp": "with the anchor that took the pay-in",
  bridge: "on its way from another chain",
  account: "in your Stellar account",
  "off-ramp": "with the anchor that pays out",
  recipient: "with the recipient",
};

/** @type {Record<TransferStatus, string>} */
const OUTCOMES = {
  pending: "The transfer is under way",
  ready_for_pickup: "The cash is ready to collect",
  completed: "The money has arrived",
  refunded: "The money was refunded",
  expired: "The transfer expired",
  cancelled: "The transfer was cancelled",
  failed: "The transfer failed",
};

/** @type {(route: Route) => HTMLElement} */
export function routeFacts({ originAnchor, destinationAnchor, legs, confidence }) {
  const [first, last] = [legs[0], legs.at(-1)];
  return facts([
    ["Route", [originAnchor, destinationAnchor].map((anchor) => anchor?.name ?? "Your wallet").join(" → ")],
    ["You send", first && money(first.from)],
    [confidence === "estimated" ? "Estimated to arrive" : "Priced to arrive", last && money(last.to)],
  ]);
}

/** @type {(transfer: Transfer) => HTMLElement} */
export const timelineView = ({ route, recipients = [], events, fundsLocation }) =>
  panel(
    "Your transfer",
    route.legs.length > 0 && routeFacts(route),
    ...recipients.map(({ address }) => facts([["To", address]])),
    h("p", {}, h("strong", {}, `The money is ${PLACES[fundsLocation]}.`)),
    h(
      "ol",
      { class: "timeline", "aria-label": "Timeline" },
      ...events.map(({ at, message }) =>
        h("li", {}, h("time", { datetime: at, class: "soft" }, new Date(at).toLocaleTimeString()), message),
      ),
    ),
  );

/** @type {(transfer: Transfer) => HTMLElement} */
export const outcomeView = ({ status, payout, referenceNumber, events, resume }) =>
  panel(
    OUTCOMES[status],
    payout && h("p", { class: "figure" }, money(payout)),
    status !== "completed" && h("p", {}, events.at(-1)?.message),
    referenceNumber && facts([["Reference number", h("strong", {}, referenceNumber)]]),
    resume && h("p", {}, `${money({ asset: resume.sendAsset, amount: resume.amount })} is still in your account.`),
  );
