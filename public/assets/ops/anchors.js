import { aside, h } from "../page.js";
import { attempt, choice, counted, facts, field, form, heading, link, textInput } from "./controls.js";
import { latencyWords, statusBadge, uptimeStrip, uptimeWords } from "./health.js";
import { read } from "./session.js";
import { PAGE_SIZE, pagedTable, resultsArea } from "./table.js";

/** @import { AnchorReport, Diagnostics } from "../../../lib/contract/operations.ts" */

const STATUSES = /** @type {const} */ (["operational", "degraded", "offline", "held", "disabled", "unknown"]);
/** @type {(word: string) => string} */
const capitalised = (word) => word.charAt(0).toUpperCase() + word.slice(1);

// These outlive the view, so that the search is still there on the way back from an anchor.
const query = textInput({ type: "search", maxlength: "200", placeholder: "Name, domain, entry or country" });
const status = choice({ "": "Any", ...Object.fromEntries(STATUSES.map((word) => [word, capitalised(word)])) });
const results = resultsArea();
const tiles = h("div", {});

/** @type {import("./table.js").Columns<AnchorReport>} */
const COLUMNS = {
  Anchor: ({ name, domain }) => h("div", {}, link("anchors", domain, name), name !== domain && aside(domain)),
  Status: statusBadge,
  Uptime: ({ history }) => h("div", {}, uptimeStrip(history), aside(uptimeWords(history.windows["30d"]))),
  Latency: ({ history }) => latencyWords(history.windows["30d"]),
  Entries: ({ entries }) => entries.length.toLocaleString(),
  Findings: ({ findings: [worst, ...rest] }) =>
    worst ? `${worst.code}${rest.length > 0 ? ` and ${rest.length} more` : ""}` : "None",
};

/** @param {NonNullable<Diagnostics["sponsor"]>} sponsor */
function sponsorTiles({ balance, low, usedToday, dailyLimit }) {
  /** @param {string} lumens */
  const short = (lumens) => Number(lumens).toLocaleString(undefined, { maximumFractionDigits: 1 });
  return {
    [low ? "Sponsor's XLM (low)" : "Sponsor's XLM"]: balance === null ? "Unknown" : short(balance),
    "XLM given in 24 h": `${short(usedToday)} of ${short(dailyLimit)}`,
  };
}

async function matches() {
  const filter = { query: query.value.trim(), status: status.value, limit: String(PAGE_SIZE) };
  /** @param {string} [cursor] */
  async function pageAt(cursor) {
    /** @type {Diagnostics} */
    const page = await read("/anchors/diagnostics", { ...filter, cursor });
    return { ...page, rows: page.anchors };
  }
  const first = await pageAt();
  const { summary, sponsor, matching = 0 } = first;
  const counts = Object.fromEntries(STATUSES.map((word) => [capitalised(word), summary[word].toLocaleString()]));
  const transfers = summary.paused ? "Paused" : "Open";
  tiles.replaceChildren(facts({ ...counts, Transfers: transfers, ...(sponsor && sponsorTiles(sponsor)) }, "tiles"));
  const empty =
    filter.query || filter.status ? "No anchor matches." : "The catalog is empty. Import a file to fill it.";
  const catalog = `${counted(summary.domains, "anchor")}, which have ${counted(summary.entries, "entry", "entries")}`;
  return [aside(`${matching.toLocaleString()} of ${catalog}.`), pagedTable(COLUMNS, first, empty, pageAt)];
}

const search = () => results.show(matches()).then(() => results.element.firstChild?.textContent ?? "");
status.addEventListener("change", () => void attempt(search));

/** @type {import("./controls.js").View} */
export async function anchorList() {
  await search();
  const filters = form("Search", search, field("Find an anchor", query), field("Status", status));
  return [heading("Anchors"), tiles, h("div", { class: "panel stack" }, filters, results.element)];
}
