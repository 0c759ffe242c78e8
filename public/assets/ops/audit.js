import { h, when } from "../page.js";
import { heading } from "./controls.js";
import { read } from "./session.js";
import { PAGE_SIZE, pagedTable } from "./table.js";

/** @import { AuditEntry, AuditPage } from "../../../lib/contract/operations.ts" */

const LONGEST_INLINE = 160;

/** @param {AuditEntry} entry */
function detailOf({ detail }) {
  const text = Object.entries(detail)
    .map(([name, value]) => `${name}: ${typeof value === "string" ? value : JSON.stringify(value)}`)
    .join(", ");
  if (text.length <= LONGEST_INLINE) return text || "–";
  return h("details", {}, h("summary", {}, `${text.slice(0, LONGEST_INLINE / 2)}…`), text);
}

/** @param {string} [cursor] */
async function pageAt(cursor) {
  /** @type {AuditPage} */
  const { audit, nextCursor } = await read("/anchors/ops", { action: "audit", limit: String(PAGE_SIZE), cursor });
  return { rows: audit, nextCursor };
}

/** @type {import("./table.js").Columns<AuditEntry>} */
const COLUMNS = {
  When: ({ at }) => when(at),
  Who: ({ actor }) => actor,
  Action: ({ action }) => action,
  Target: ({ target }) => target ?? "–",
  Detail: detailOf,
};

/** @type {import("./controls.js").View} */
export async function auditLog() {
  const log = pagedTable(COLUMNS, await pageAt(), "Nothing has been done yet.", pageAt);
  return [heading("Audit log"), h("div", { class: "panel" }, log)];
}
