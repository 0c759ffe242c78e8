// The parts that every view is built from.
import { announce, h } from "../page.js";

/** @import { Child } from "../page.js" */
/** @typedef {() => Promise<string>} Work Resolves to the sentence that says how it ended. */
/** @typedef {(selected: string, redraw: () => Promise<void>) => Promise<Child[]>} View */

/** @type {(work: Work) => Promise<void>} */
export async function attempt(work) {
  announce("Working…");
  announce(await work().catch((error) => error));
}

/** `key` lets a redrawn view give the focus to the button that took this one's place.
 * @type {(label: string, work: Work, key?: string) => HTMLElement} */
export function button(label, work, key = label) {
  const element = h("button", { type: "button", class: "small", "data-key": key }, label);
  element.addEventListener("click", () => {
    if (element.hasAttribute("aria-disabled")) return;
    element.setAttribute("aria-disabled", "true");
    void attempt(work).then(() => element.removeAttribute("aria-disabled"));
  });
  return element;
}

/** @type {(label: string, work: Work, ...fields: Child[]) => HTMLElement} */
export function form(label, work, ...fields) {
  const element = h("form", { class: "row" }, ...fields, h("button", {}, label));
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    void attempt(work);
  });
  return element;
}

/** @type {(label: string, control: HTMLElement) => HTMLElement} */
export const field = (label, control) => h("label", { class: "grow" }, label, control);

/** @type {(attributes: Record<string, string>) => HTMLInputElement} */
export const textInput = (attributes) =>
  h("input", { autocomplete: "off", autocapitalize: "none", spellcheck: "false", ...attributes });

/** @type {(labels: Record<string, string>, chosen?: string) => HTMLSelectElement} */
export function choice(labels, chosen = "") {
  const options = Object.entries(labels).map(([value, label]) => new Option(label, value, false, value === chosen));
  return h("select", {}, ...options);
}

/** @type {(title: string, ...content: Child[]) => HTMLElement} */
export const section = (title, ...content) => h("section", { class: "panel stack" }, h("h3", {}, title), ...content);

/** @type {(title: string, ...actions: Child[]) => HTMLElement} */
export const heading = (title, ...actions) =>
  h("div", { class: "spread" }, h("h2", { tabindex: "-1" }, title), h("div", { class: "row" }, ...actions));

/** @type {(view: string, selected: string, text: string) => HTMLElement} */
export const link = (view, selected, text) => h("a", { href: `#${view}/${encodeURIComponent(selected)}` }, text);

/** @type {(values: Record<string, Child>, look?: string) => HTMLElement} */
export function facts(values, look = "facts") {
  const pairs = Object.entries(values).map(
    ([name, value]) => value && h("div", {}, h("dt", { class: "soft" }, name), h("dd", {}, value)),
  );
  return h("dl", { class: look }, ...pairs);
}

/** @type {(count: number, noun: string, plural?: string) => string} */
export const counted = (count, noun, plural = `${noun}s`) => `${count.toLocaleString()} ${count === 1 ? noun : plural}`;
