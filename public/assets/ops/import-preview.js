import { ApiError, aside, h } from "../page.js";
import { actionButton } from "./confirm.js";
import { counted } from "./controls.js";
import { post } from "./session.js";
import { table } from "./table.js";

/** @import { ImportChange, ImportResult } from "../../../lib/contract/operations.ts" */

const IMPORT = "/anchors/ops?action=import";

/** @type {(value: ImportChange["from"]) => string} */
const shown = (value) => (value === null ? "(none)" : typeof value === "string" ? value : JSON.stringify(value));

/** @param {ImportResult} preview */
function questionFor({ changes, changesLeftOut, updated }) {
  const disabled = changes.filter(({ field, to }) => field === "active" && to === false).length;
  if (disabled + changesLeftOut + updated === 0) return undefined;
  const warnings = [
    `This changes ${counted(updated, "stored entry", "stored entries")}.`,
    disabled > 0 && `It disables ${disabled}, which will leave comparisons.`,
    changesLeftOut > 0 && `The preview left out ${counted(changesLeftOut, "change")}.`,
  ];
  return { title: "Import this file?", consequence: warnings.filter(Boolean).join(" ") };
}

/**
 * Shows what importing the catalog would do, or why it would be refused, and offers to import exactly that.
 * @type {(catalog: BodyInit, redraw: () => Promise<void>) => Promise<import("../page.js").Child[]>}
 */
export async function importPreview(catalog, redraw) {
  /** @type {ImportResult} */
  let preview;
  try {
    preview = await post(`${IMPORT}&dryRun=true`, catalog);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const problems = error.body.details ?? [];
    return [
      h("p", { class: "status failed", role: "alert" }, error.message),
      table({ Problem: ({ line, cause }) => (line ? `Line ${line}: ${cause}` : cause) }, problems, ""),
    ];
  }
  async function save() {
    /** @type {ImportResult} */
    const saved = await post(IMPORT, catalog);
    return `Imported: ${saved.added} added, ${saved.updated} updated, ${saved.unchanged} unchanged.`;
  }
  const { added, updated, unchanged, ignoredColumns, changes, changesLeftOut, addedIds } = preview;
  /** @type {import("./table.js").Columns<ImportChange>} */
  const columns = {
    Entry: ({ id }) => id,
    Field: ({ field }) => field,
    From: ({ from }) => h("del", {}, shown(from)),
    To: ({ to }) => h("ins", {}, shown(to)),
  };
  return [
    h("p", {}, `This would add ${added}, update ${updated} and leave ${unchanged} unchanged.`),
    ignoredColumns.length > 0 && h("p", { class: "notice" }, `Ignored columns: ${ignoredColumns.join(", ")}.`),
    changes.length > 0 && table(columns, changes),
    changesLeftOut > 0 && aside(`Not listed: ${counted(changesLeftOut, "more change")}.`),
    added > 0 && table({ "New entry": (id) => id }, addedIds),
    added > addedIds.length && aside(`Only the first ${addedIds.length} new entries are listed.`),
    added + updated > 0 && h("p", {}, actionButton(redraw, "Import", save, questionFor(preview))),
  ];
}
