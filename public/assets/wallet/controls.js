import { h } from "../page.js";

/** @import { Child } from "../page.js" */

/** @type {(error: unknown) => string} */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** @type {(text?: string) => HTMLElement} */
export const problemLine = (text = "") => h("p", { class: "status failed problem", role: "alert" }, text);

/**
 * A button that ignores presses while its work runs, and says beside itself why the work failed.
 * @param {string} label
 * @param {() => unknown} work
 * @param {string} [look]
 */
export function action(label, work, look = "") {
  const button = h("button", { type: "button", class: look }, label);
  const problem = problemLine();
  async function press() {
    if (button.hasAttribute("aria-disabled")) return;
    button.setAttribute("aria-disabled", "true");
    problem.textContent = "";
    try {
      await work();
    } catch (error) {
      problem.textContent = messageOf(error);
    }
    button.removeAttribute("aria-disabled");
  }
  button.addEventListener("click", () => void press());
  return h("div", { class: "action" }, button, problem);
}

/** @type {(...children: Child[]) => HTMLElement} */
export const actions = (...children) => h("div", { class: "actions no-print" }, ...children);

/**
 * An anchor chose the address, so it becomes a link only if it is a web page's.
 * @type {(label: string, url: string, look?: string) => HTMLElement}
 */
export function outsideLink(label, url, look = "") {
  if (!/^https?:\/\//i.test(url)) return problemLine("The anchor gave a link that is not a web address.");
  return h("a", { href: url, target: "_blank", rel: "noopener noreferrer", class: look }, `${label} (new tab)`);
}

/** @type {(rows: (readonly [string, Child])[]) => HTMLElement} */
export const facts = (rows) =>
  h(
    "dl",
    { class: "facts" },
    ...rows.flatMap(([name, value]) => (value ? [h("dt", {}, name), h("dd", {}, value)] : [])),
  );

/**
 * Its heading can take the focus, so that a screen reader starts there when the panel appears.
 * @type {(title: string, ...children: Child[]) => HTMLElement}
 */
export const panel = (title, ...children) =>
  h("section", { class: "panel stack" }, h("h2", { tabindex: "-1" }, title), ...children);

/** @type {(place: HTMLElement, view: HTMLElement) => void} */
export function present(place, view) {
  place.replaceChildren(view);
  view.querySelector("h2")?.focus();
}

/**
 * A form whose one button is an action, which Enter in a field presses too.
 * @type {(label: string, work: () => unknown, ...fields: Child[]) => HTMLElement}
 */
export function form(label, work, ...fields) {
  const submit = action(label, work, "primary");
  submit.querySelector("button")?.setAttribute("type", "submit");
  const element = h("form", { class: "stack", novalidate: "" }, ...fields, actions(submit));
  element.addEventListener("submit", (event) => event.preventDefault());
  return element;
}
