import { h } from "../page.js";
import { actions, messageOf, panel, problemLine } from "./controls.js";

/** @import { StepOf } from "../../vendor/client.js" */
/** @import { Field } from "../../../lib/contract/field.ts" */

/** @type {(name: string, field: Field, earlier: string | undefined) => HTMLInputElement | HTMLSelectElement} */
function inputFor(name, { type, choices, optional }, earlier) {
  const input = choices?.length
    ? h("select", { name }, new Option("Choose…", ""), ...choices.map((choice) => new Option(choice, choice)))
    : h("input", { name, type: type === "binary" ? "file" : type === "date" ? "date" : "text" });
  input.required = !optional;
  if (earlier && type !== "binary") input.value = earlier;
  return input;
}

/**
 * A file's value is its content in base64.
 * @type {(input: HTMLInputElement | HTMLSelectElement) => Promise<string>}
 */
async function valueOf(input) {
  const file = input instanceof HTMLInputElement ? input.files?.[0] : undefined;
  if (!file) return input.value.trim();
  return btoa(Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
}

/**
 * @param {StepOf<"provide_fields">} step
 * @param {{ problem?: string | undefined, earlier: Record<string, string> }} lastTry
 * @param {(fields: Record<string, string>) => void} answer
 */
export function fieldsView({ anchor, fields }, { problem, earlier }, answer) {
  const rows = Object.entries(fields).map(([name, field]) => ({
    label: `${field.description || name}${field.optional ? " (optional)" : ""}`,
    input: inputFor(name, field, earlier[name]),
  }));
  const alert = problemLine(problem);
  const form = h(
    "form",
    { class: "stack" },
    ...rows.map(({ label, input }) => h("label", {}, label, input)),
    alert,
    actions(h("button", { class: "primary" }, "Send details")),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    Promise.all(rows.map(async ({ input }) => [input.name, await valueOf(input)])).then(
      (pairs) => answer(Object.fromEntries(pairs.filter(([, value]) => value))),
      (error) => (alert.textContent = messageOf(error)),
    );
  });
  return panel(
    `${anchor.name} needs some details`,
    h("p", {}, `They are passed on to ${anchor.domain}. This service does not keep them.`),
    form,
  );
}
