// What the pages share. Text enters a page only as text nodes, so an anchor's name can never become markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children) if (child) element.append(child);
  return element;
}

/**
 * @template {HTMLElement} Type
 * @param {string} id
 * @param {new () => Type} type
 * @returns {Type}
 */
export function byId(id, type) {
  const element = document.getElementById(id);
  if (element instanceof type) return element;
  throw new Error(`The page has no #${id}.`);
}

/** @type {(text: string, tone?: string) => HTMLElement} */
export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);

/** @type {(text: string) => HTMLElement} */
export const aside = (text) => h("p", { class: "soft" }, text);

/** @type {(time: string) => string} */
export const when = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** @type {(asset: string) => string} */
export const labelOf = (asset) => (asset === "stellar:native" ? "XLM" : (asset.split(":")[1] ?? asset));

/**
 * Formats the exact string, never a float.
 * @param {import("../../lib/contract/comparison.ts").AmountJson} value
 */
export function money({ asset, amount }, tokenPlaces = 0) {
  const currency = labelOf(asset);
  const usual = asset.startsWith("iso4217:")
    ? new Intl.NumberFormat("en", { style: "currency", currency }).resolvedOptions().minimumFractionDigits
    : tokenPlaces;
  const format = new Intl.NumberFormat(undefined, { minimumFractionDigits: usual, maximumFractionDigits: 7 });
  return `${format.format(/** @type {`${number}`} */ (amount))}\u00a0${currency}`;
}

export class ApiError extends Error {
  /** @param {Partial<import("../../lib/contract/error.ts").ErrorBody>} body */
  constructor(body) {
    super(body.error ?? "The service could not be reached. Check your connection and try again.");
    this.body = body;
  }
}

/**
 * @template Answer
 * @param {string} path
 * @param {RequestInit} [init]
 * @returns {Promise<Answer>}
 */
export async function api(path, init) {
  const response = await fetch(`/api${path}`, init).catch(() => undefined);
  const body = await response?.json().catch(() => undefined);
  if (response?.ok && body) return body;
  throw new ApiError(body ?? {});
}

/** @param {unknown} news A sentence, or an error. */
export function announce(news) {
  const status = byId("status", HTMLElement);
  status.textContent = news instanceof Error ? news.message : String(news);
  status.classList.toggle("failed", news instanceof Error);
}

/** @param {string} network */
export function showNetwork(network) {
  const notice = byId("network", HTMLElement);
  notice.hidden = network === "mainnet";
  notice.textContent =
    network === "sandbox"
      ? "This is the sandbox. Its anchors, prices and rates are fictional."
      : "This is Stellar's test network. No real money moves.";
  if (network === "sandbox" && location.pathname !== "/link")
    notice.append(" You can also try ", h("a", { href: "/link" }, "paying by link"), ".");
}
