// How an anchor's health is put into words and pictures.
import { aside, badge, h } from "../page.js";
import { counted } from "./controls.js";
import { plot } from "./plot.js";

/** @import { AnchorReport, Finding, History } from "../../../lib/contract/operations.ts" */

const STRIP_DAYS = 30;
const DAY_MS = 86_400_000;
const STATUS_TONES = { operational: "good", degraded: "warn", offline: "bad", unknown: "" };
const SEVERITY_TONES = { error: "bad", warning: "warn", info: "" };

/** @param {AnchorReport} report */
export function statusBadge({ status, hold, disabled }) {
  if (disabled) return badge("disabled");
  return hold ? badge("held", "bad") : badge(status, STATUS_TONES[status]);
}

/** @param {Finding[]} findings */
export function findingList(findings) {
  if (findings.length === 0) return aside("No findings.");
  const items = findings.map(({ code, severity, message, fix }) =>
    h("li", {}, h("p", {}, badge(`${severity}: ${code}`, SEVERITY_TONES[severity]), ` ${message}`), aside(fix)),
  );
  return h("ul", { class: "lines" }, ...items);
}

/** Claims no more than the probes cover. @param {History["windows"]["30d"]} window */
export function uptimeWords({ probes, uptimePercent, spanMinutes }) {
  if (uptimePercent === null) return "Not probed";
  if (probes === 1) return `${uptimePercent > 0 ? "Up" : "Down"} at its only probe`;
  const hours = Math.floor(spanMinutes / 60);
  const short = hours < 2 ? `${Math.max(1, Math.floor(spanMinutes))} min` : `${hours} hours`;
  return `${uptimePercent}% of ${counted(probes, "probe")} over ${hours < 48 ? short : `${Math.floor(hours / 24)} days`}`;
}

/** @param {History["windows"]["30d"]} window */
export const latencyWords = ({ p50Ms, p95Ms }) => (p50Ms === null ? "–" : `${p50Ms} ms median, ${p95Ms} ms p95`);

/** @param {History} history */
export function uptimeStrip({ days }) {
  const cells = Array.from({ length: STRIP_DAYS }, (_, index) => {
    const date = new Date(Date.now() - (STRIP_DAYS - 1 - index) * DAY_MS).toISOString().slice(0, 10);
    const { good = 0, probes = 0 } = days.find((day) => day.date === date) ?? {};
    const tone = probes === 0 ? "" : good === probes ? "good" : good > 0 ? "warn" : "bad";
    return h("span", { class: tone, title: `${date}: ${good} of ${probes} probes succeeded` });
  });
  return h("div", { class: "strip", "aria-hidden": "true" }, ...cells);
}

/** Hours reach back a week, so a longer history is shown by day. @param {History} history */
export function healthPlots({ days, hours, windows }) {
  const hourly = windows["7d"].probes === windows["30d"].probes ? hours : undefined;
  const periods = hourly ?? days.map((day) => ({ ...day, at: `${day.date}T12:00:00Z` }));
  const step = hourly ? "hour" : "UTC day";
  const format = hourly ? undefined : (/** @type {string} */ time) => time.slice(0, 10);
  /** @type {(label: string, valueOf: (period: (typeof periods)[number]) => number | null) => import("./plot.js").Line} */
  const line = (label, valueOf) => ({ label, points: periods.map((period) => [period.at, valueOf(period)]) });
  const uptime = [line("Good probes", ({ good, probes }) => Math.floor((1000 * good) / probes) / 10)];
  const latency = [line("Median", ({ p50Ms }) => p50Ms), line("p95", ({ p95Ms }) => p95Ms)];
  return h(
    "div",
    { class: "columns" },
    plot({ title: `Uptime by ${step}`, unit: "%", top: 100, lines: uptime, format }),
    plot({ title: `Latency by ${step}`, unit: " ms", lines: latency, format }),
  );
}
