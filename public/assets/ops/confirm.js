import { h } from "../page.js";
import { button } from "./controls.js";

/** @import { Work } from "./controls.js" */
/** @typedef {{ title: string, consequence: string, fields?: HTMLElement[] }} Question */

/**
 * Does the work only once the operator has confirmed it. A refusal shows in the dialog, so nothing typed is lost.
 * @type {(label: string, question: Question, work: Work) => Promise<string>}
 */
export function confirmed(label, { title, consequence, fields = [] }, work) {
  const problem = h("p", { class: "status failed", role: "alert", hidden: "" });
  // Cancel comes first and so takes the focus: pressing Enter twice changes nothing.
  const cancel = h("button", { type: "button" }, "Cancel");
  const accept = h("button", { class: "danger" }, label);
  const words = [h("h2", { id: "question" }, title), h("p", { id: "consequence" }, consequence)];
  const form = h("form", { class: "stack" }, ...words, ...fields, problem, h("div", { class: "row" }, cancel, accept));
  const dialog = h(
    "dialog",
    { class: "panel", "aria-labelledby": "question", "aria-describedby": "consequence" },
    form,
  );
  document.body.append(dialog);
  dialog.showModal();

  /** @type {Promise<string> | undefined} */
  let outcome;
  cancel.addEventListener("click", () => dialog.close());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (outcome) return;
    accept.setAttribute("aria-disabled", "true");
    outcome = work();
    outcome.then(
      () => dialog.close(),
      (error) => {
        outcome = undefined;
        accept.removeAttribute("aria-disabled");
        problem.textContent = error.message;
        problem.hidden = false;
      },
    );
  });
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      // Closing the dialog does not call back a request that is already on its way.
      resolve(outcome ?? "Nothing was changed.");
    });
  });
}

/**
 * A button that asks first if there is a question, does the work, and then draws the view anew.
 * @type {(redraw: () => Promise<void>, label: string, work: Work, question?: Question, key?: string) => HTMLElement}
 */
export function actionButton(redraw, label, work, question, key) {
  async function run() {
    let done = false;
    const noted = () => work().then((news) => ((done = true), news));
    const news = await (question ? confirmed(label, question, noted) : noted());
    if (done) await redraw();
    return news;
  }
  return button(label, run, key);
}
