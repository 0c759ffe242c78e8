// Tables that draw one page at a time, so that a long list costs no more than a short one.
import { aside, h } from "../page.js";
import { button } from "./controls.js";

/** @import { Child } from "../page.js" */
/**
 * @template Row
 * @typedef {Record<string, (row: Row) => Child>} Columns
 */
/**
 * @template Row
 * @typedef {{ rows: Row[], nextCursor?: string | null }} Page
 */

export const PAGE_SIZE = 50;

/** @type {<Row>(columns: Columns<Row>, first: Page<Row>, empty: string, next: (cursor: string) => Promise<Page<Row>> | Page<Row>) => HTMLElement} */
export function pagedTable(columns, first, empty, next) {
  if (first.rows.length === 0) return aside(empty);
  const body = h("tbody", {});
  const more = button("Show more", async () => {
    const shown = body.rows.length;
    add(await next(cursor ?? ""));
    body.rows[shown]?.focus();
    return `Showing ${body.rows.length} rows.`;
  });
  let cursor = first.nextCursor;
  /** @param {typeof first} page */
  function add({ rows, nextCursor }) {
    for (const row of rows) {
      const cells = Object.entries(columns).map(([name, cell]) =>
        h("td", { "data-label": name }, h("div", {}, cell(row))),
      );
      body.append(h("tr", { tabindex: "-1" }, ...cells));
    }
    cursor = nextCursor;
    more.hidden = !cursor;
  }
  add(first);
  const head = h("tr", {}, ...Object.keys(columns).map((name) => h("th", { scope: "col" }, name)));
  return h("div", {}, h("table", { class: "list" }, h("thead", {}, head), body), more);
}

/** @type {<Row>(columns: Columns<Row>, rows: Row[], empty?: string) => HTMLElement} */
export function table(columns, rows, empty = "None.") {
  /** @param {number} start */
  const pageAt = (start) => ({
    rows: rows.slice(start, start + PAGE_SIZE),
    nextCursor: start + PAGE_SIZE < rows.length ? String(start + PAGE_SIZE) : null,
  });
  return pagedTable(columns, pageAt(0), empty, (cursor) => pageAt(Number(cursor)));
}

/** A place for results, in which a slow answer never replaces that of a later search. */
export function resultsArea() {
  const element = h("div", { class: "stack results" });
  let latest = 0;
  /** @param {Promise<Child[]>} coming */
  async function show(coming) {
    const turn = ++latest;
    element.replaceChildren();
    const content = await coming;
    if (turn === latest) element.replaceChildren(...content.flatMap((child) => child || []));
  }
  return { element, show };
}
