import { aside, h } from "../page.js";
import { curlOf, draftOf, SECRET_HEADERS, send } from "./request.js";

/** @type {(name: string, text?: string) => HTMLElement} */
export const listing = (name, text) => h("pre", { tabindex: "0", role: "group", "aria-label": name }, text);

/** @param {import("./document.js").Parameter} parameter */
function controlOf({ name, in: place, required, schema }) {
  const choices = schema.enum?.map(String);
  const control = choices
    ? h("select", {}, ...(required ? choices : ["", ...choices]).map((choice) => h("option", {}, choice)))
    : h("input", { type: SECRET_HEADERS.has(name) ? "password" : "text", autocomplete: "off", autocapitalize: "off" });
  control.required = required;
  return { control, label: h("label", {}, `${name} (${place}${required ? ", required" : ""})`, control) };
}

/** @param {import("./document.js").Content} content */
function bodyEditor(content) {
  const samples = Object.entries(content).flatMap(([type, { examples = {} }]) => {
    const given = Object.entries(examples).map(([name, { value }]) => ({
      name,
      type,
      text: JSON.stringify(value, null, 2),
    }));
    return given.length > 0 ? given : [{ name: `Your own ${type}`, type, text: "" }];
  });
  const choice = h("select", {}, ...samples.map(({ name }) => h("option", {}, name)));
  const editor = h("textarea", { rows: "8", spellcheck: "false", autocapitalize: "off" }, samples[0]?.text);
  choice.addEventListener("change", () => (editor.value = samples[choice.selectedIndex]?.text ?? ""));
  return {
    labels: [h("label", {}, "Example", choice), h("label", {}, "Body", editor)],
    read: () => ({ type: samples[choice.selectedIndex]?.type ?? "application/json", text: editor.value }),
  };
}

/**
 * @param {import("./document.js").Operation} operation
 * @param {HTMLInputElement} token
 */
export function tryForm(operation, token) {
  const fields = operation.parameters.map((parameter) => ({ parameter, ...controlOf(parameter) }));
  const body = operation.requestBody && bodyEditor(operation.requestBody.content);
  const draft = () =>
    draftOf(operation, {
      values: fields.map(({ parameter, control }) => [parameter, control.value.trim()]),
      token: token.value.trim(),
      body: body?.read(),
    });
  const submit = h("button", { class: "primary" }, "Send");
  const copy = h("button", { type: "button" }, "Copy curl");
  const curl = listing("curl line", curlOf(draft()));
  const status = h("p", { role: "status" });
  const answer = h("div", { class: "answer" });
  const form = h(
    "form",
    { "aria-label": `Try: ${operation.summary}` },
    fields.length > 0 && h("div", { class: "inputs" }, ...fields.map(({ label }) => label)),
    ...(body?.labels ?? []),
    curl,
    operation.method !== "GET" &&
      operation.security.length > 0 &&
      aside("This is a real request: what it changes on this service stays changed."),
    h("div", { class: "row" }, submit, copy),
    status,
    answer,
  );

  const showCurl = () => (curl.textContent = curlOf(draft()));
  form.addEventListener("input", showCurl);
  form.addEventListener("change", showCurl);
  token.addEventListener("input", showCurl);

  async function copyCurl() {
    try {
      await navigator.clipboard.writeText(curlOf(draft()));
      status.textContent = "Copied.";
    } catch {
      getSelection()?.selectAllChildren(curl);
      status.textContent = "The browser refused to copy. The line is selected for you.";
    }
  }

  async function run() {
    // A disabled button would lose the keyboard's focus.
    if (submit.ariaDisabled === "true") return;
    submit.ariaDisabled = "true";
    status.textContent = "Sending…";
    answer.replaceChildren();
    try {
      const got = await send(draft());
      status.textContent = `Status ${got.status}`;
      answer.append(
        listing("Answer", got.body),
        h("details", {}, h("summary", {}, "Headers"), listing("Answer's headers", got.headers)),
      );
    } catch (error) {
      status.textContent = `No answer: ${error instanceof Error ? error.message : String(error)}`;
    }
    submit.ariaDisabled = "false";
  }

  copy.addEventListener("click", () => void copyCurl());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void run();
  });
  return form;
}
