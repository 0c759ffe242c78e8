import { aside, badge, h, when } from "../page.js";
import { actionButton } from "./confirm.js";
import { counted, heading, section } from "./controls.js";
import { findingList, healthPlots, latencyWords, statusBadge, uptimeWords } from "./health.js";
import { operate, read } from "./session.js";
import { table } from "./table.js";

/** @import { AnchorReport, Diagnostics } from "../../../lib/contract/operations.ts" */

const FOLLOWED_ON = "Transfers that are already paid are still followed.";

/** @param {AnchorReport["settled"]} settled */
function promisedAndDelivered(settled) {
  const most = Math.max(0, ...settled.flatMap((row) => [row.promisedCostPercent ?? 0, row.realCostPercent ?? 0])) || 1;
  /** @type {(percent: number | null, look: string) => HTMLElement | string} */
  function bar(percent, look) {
    if (percent === null) return "Not known";
    const fill = h("span", { class: look });
    fill.style.width = `${(100 * Math.max(0, percent)) / most}%`;
    return h("div", {}, `${percent}%`, h("div", { class: "bar" }, fill));
  }
  return table(
    {
      Entry: ({ entryId }) => entryId,
      Settled: ({ transfers, medianMinutes }) => `${counted(transfers, "transfer")}, median ${medianMinutes} min`,
      "Promised cost": ({ promisedCostPercent }) => bar(promisedCostPercent, "fee"),
      "Delivered cost": ({ realCostPercent }) => bar(realCostPercent, "margin"),
    },
    settled,
    "No transfer has settled in the last 30 days.",
  );
}

/** @type {import("./controls.js").View} */
export async function anchorDetail(domain, redraw) {
  /** @type {Diagnostics} */
  const { anchors } = await read("/anchors/diagnostics", { domain });
  const [report] = anchors;
  if (!report) return [heading(domain), aside("The catalog has no entry for this domain.")];
  const { name, entries, history, hold, lastCheckedAt } = report;

  /** @type {(label: string, target: { id?: string, changeId?: string }, consequence?: string, key?: string) => HTMLElement} */
  function action(label, target, consequence, key = label) {
    const subject = target.id ?? domain;
    const work = () =>
      operate(label.toLowerCase(), target.id ? target : { domain, ...target }).then(() => `${label} ${subject}: done.`);
    const question = consequence ? { title: `${label} ${subject}?`, consequence } : undefined;
    return actionButton(redraw, label, work, question, `${key} ${subject}`);
  }
  /** @type {(target: { id?: string }, active: boolean, what: string) => HTMLElement[]} */
  const switches = (target, active, what) => [
    active
      ? action("Disable", target, `This takes ${what} out of comparisons until enabled again. ${FOLLOWED_ON}`, "switch")
      : action("Enable", target, undefined, "switch"),
    action("Remove", target, `This deletes ${what} from the catalog. Only an import can undo it. ${FOLLOWED_ON}`),
  ];
  const trust = "Approve only what the anchor has confirmed to you: users' money will follow it.";
  const approve = hold && action("Approve", { changeId: hold.changeId }, `${hold.changes.join(" ")} ${trust}`);
  const all = counted(entries.length, "entry", "entries");
  const windows = Object.entries(history.windows);

  return [
    heading(name, approve, action("Refresh", {}), ...switches({}, !report.disabled, all)),
    h("p", { class: "soft" }, statusBadge(report), ` ${domain}`, lastCheckedAt && `, checked ${when(lastCheckedAt)}`),
    section("Findings", findingList(report.findings)),
    section(
      "Uptime and latency",
      healthPlots(history),
      table(
        {
          Last: ([span]) => counted(Number.parseInt(span, 10), "day"),
          Uptime: ([, window]) => uptimeWords(window),
          Latency: ([, window]) => latencyWords(window),
        },
        windows,
      ),
    ),
    section("Promised against delivered", promisedAndDelivered(report.settled)),
    section(
      "Entries",
      table(
        {
          Entry: (entry) => h("div", {}, entry.name, aside(entry.id)),
          Serves: ({ type, country, currency }) => `${type}, ${country}, ${currency}`,
          State: ({ active, operational }) =>
            operational ? badge("in service", "good") : badge(active ? "not usable" : "disabled"),
          Actions: ({ id, active }) => h("div", { class: "row" }, ...switches({ id }, active, "the entry")),
        },
        entries,
      ),
    ),
    section("Changes", table({ When: ({ at }) => when(at), What: ({ message }) => message }, history.changes)),
  ];
}
