// One view for each kind of step. A view shows the step and reports the user's choice; it calls no service.
import { aside, h, money, when } from "../page.js";
import { action, actions, facts, outsideLink, panel } from "./controls.js";

/** @import { StepOf } from "../../vendor/client.js" */
/** @import { Child } from "../page.js" */

const SIGNING_TITLES = {
  trustline: "Let your account hold the token",
  claim: "Claim your money",
  payment: "Sign the payment",
  close: "Close the single-use account",
};

/** @type {(step: { expiresAt?: string | undefined }) => Child} */
const deadline = ({ expiresAt }) => expiresAt && aside(`This runs out on ${when(expiresAt)}.`);

/** @type {(step: { payoutIsEstimate?: boolean | undefined }) => Child} */
const estimateWarning = ({ payoutIsEstimate }) =>
  payoutIsEstimate &&
  h("p", { class: "notice" }, "The payout is an estimate. The anchor has not promised it, and less may arrive.");

/** @type {(step: StepOf<"sign_challenge">, sign: () => unknown) => HTMLElement} */
export const loginView = ({ anchor }, sign) =>
  panel(
    `Log in to ${anchor.name}`,
    h("p", {}, `Your signature shows ${anchor.domain} that the account is yours. It moves no money.`),
    actions(action("Log in", sign, "primary")),
  );

/** @type {(step: StepOf<"sign_transaction">, sign: () => unknown) => HTMLElement} */
export const signingView = (step, sign) =>
  panel(
    SIGNING_TITLES[step.purpose],
    h("p", {}, step.summary),
    estimateWarning(step),
    deadline(step),
    actions(action(step.purpose === "payment" ? "Sign and pay" : "Sign", sign, "primary")),
  );

/** @type {(step: StepOf<"fund_account">, account: string, help: Child) => HTMLElement} */
export const fundingView = (step, account, help) =>
  panel(
    `Add ${money(step)} to your account`,
    h("p", {}, "The transfer goes on by itself once it is there."),
    facts([
      ["Account", account],
      ["Issuer", step.asset.split(":")[2]],
    ]),
    help,
  );

/** @type {(step: StepOf<"open_url">, renew: () => unknown) => HTMLElement} */
export const anchorPageView = (step, renew) =>
  panel(
    `Continue at ${step.anchor.name}`,
    h("p", {}, "Finish on the anchor's page, then come back. Its link may work only once."),
    deadline(step),
    actions(outsideLink("Open the anchor's page", step.url, "go"), action("Get a fresh link", renew)),
  );

/** @type {(step: StepOf<"follow_instructions">, help: Child) => HTMLElement} */
export const instructionsView = (step, help) =>
  panel(
    `Pay ${money(step.pay)} to ${step.anchor.name}`,
    facts(Object.entries(step.instructions).map(([name, { description, value }]) => [description || name, value])),
    h("p", {}, "Pay once. The transfer goes on by itself when the anchor has the money."),
    deadline(step),
    help,
  );

/** @type {(step: StepOf<"confirm_price">, answer: (accept: boolean) => void) => HTMLElement} */
export const priceView = (step, answer) =>
  panel(
    "The price has changed",
    h("p", {}, step.summary),
    facts([
      ["You pay", money(step.pay)],
      ["Arrives", money(step.receive)],
    ]),
    estimateWarning(step),
    deadline(step),
    actions(
      action("Accept the new price", () => answer(true), "primary"),
      action("Decline and cancel", () => answer(false)),
    ),
  );

/** @type {(message: string) => HTMLElement} */
export const waitingView = (message) => panel("Please wait", h("p", {}, message));

/** @type {(message: string, retry: () => unknown) => HTMLElement} */
export const stoppedView = (message, retry) =>
  panel(
    "The transfer has stopped here",
    h("p", { class: "status failed" }, message),
    actions(action("Try again", retry, "primary")),
  );
