import { h, when } from "../page.js";
import { heading } from "./controls.js";
import { read } from "./session.js";
import { PAGE_SIZE, pagedTable } from "./table.js";

/** @import { AuditEntry, AuditPage } from "../../../lib/contract/operations.ts" */

/** Plain values, such as a reason, stay in sight. Lists and records are folded. @param {AuditEntry} entry */
function detailOf({ detail }) {
  const lines = Object.entries(detail).map(([name, value]) =>
    value && typeof value === "object"
      ? h("details", {}, h("summary", {}, name), JSON.stringify(value))
      : h("p", {}, `${name}: ${String(value)}`),
  );
  return lines.length > 0 ? h("div", {}, ...lines) : "–";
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
