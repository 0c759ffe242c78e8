import { announce, api, badge, byId, h, showNetwork } from "../page.js";
import { operationsOf } from "./document.js";
import { operationView } from "./operation.js";
import { code, prose, schemaView } from "./schema.js";

/** @typedef {import("../page.js").Child} Child */

const filter = byId("filter", HTMLInputElement);
const token = byId("token", HTMLInputElement);
/** @type {{ element: HTMLElement, words: string }[]} */
const entries = [];

/** @type {(id: string, title: Child[], content: Child[]) => HTMLElement} */
function entry(id, title, content) {
  const summary = h("summary", {}, ...title);
  const link = h("a", { href: `#${id}`, class: "soft" }, `Link to ${id.replace("schema-", "")}`);
  const element = h("details", { id, class: "panel entry" }, summary, h("div", {}, ...content, link));
  entries.push({ element, words: `${id} ${summary.textContent}`.toLowerCase() });
  return element;
}

function applyFilter() {
  const wanted = filter.value.toLowerCase().split(/\s+/);
  for (const { element, words } of entries) element.hidden = !wanted.every((word) => words.includes(word));
  const shown = entries.filter(({ element }) => !element.hidden).length;
  announce(filter.value ? `${shown} of ${entries.length} operations and schemas match.` : "");
}

/** @param {string} hash */
function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (!(target instanceof HTMLDetailsElement)) return;
  if (target.hidden) {
    filter.value = "";
    applyFilter();
  }
  target.open = true;
  target.querySelector("summary")?.focus();
  target.scrollIntoView();
}

async function start() {
  /** @type {import("./document.js").ApiDocument} */
  const described = await (await fetch("/openapi.json")).json();
  const { info, components } = described;
  byId("about", HTMLElement).append(...prose(`Version ${info.version}. ${info.description}`));
  for (const operation of operationsOf(described)) {
    const { operationId, method, path, summary } = operation;
    const title = [badge(method), " ", code(path), " ", h("span", { class: "soft" }, summary)];
    byId("operations", HTMLElement).append(entry(operationId, title, operationView(operation, components, token)));
  }
  for (const [name, schema] of Object.entries(components.schemas).toSorted(([a], [b]) => a.localeCompare(b)))
    byId("schemas", HTMLElement).append(entry(`schema-${name}`, [name], [schemaView(schema)]));
  applyFilter();
  reveal(location.hash);
}

filter.addEventListener("input", applyFilter);
addEventListener("hashchange", () => reveal(location.hash));
// Following a link to the address already shown fires no hashchange.
addEventListener("click", ({ target }) => {
  if (target instanceof HTMLAnchorElement && target.href === location.href) reveal(target.hash);
});
// The back button can restore a page whole, with what its fields held.
addEventListener("pagehide", () => (token.value = ""));

/** @type {Promise<{ network: string }>} */
const health = api("/health");
// The reference is still of use while the service is down.
await Promise.allSettled([
  health.then(({ network }) => showNetwork(network)),
  start().catch(() => announce(new Error("The API's description could not be loaded. Reload to try again."))),
]);
