// Signs in, and shows the view that the address names: `#transfers`, or `#transfers/ID` for one of them.
import { announce, byId, h, showNetwork } from "../page.js";
import { anchorDetail } from "./anchor.js";
import { anchorList } from "./anchors.js";
import { auditLog } from "./audit.js";
import { catalogTools } from "./catalog.js";
import { attempt } from "./controls.js";
import { priceHistory } from "./prices.js";
import { read, signIn } from "./session.js";
import { transferDetail } from "./transfer.js";
import { attentionQueue, transferList } from "./transfers.js";

/** @import { View } from "./controls.js" */
/** @typedef {{ name: string, label: string, list: View, detail?: View }} Section */

/** @type {[Section, ...Section[]]} */
const SECTIONS = [
  { name: "anchors", label: "Anchors", list: anchorList, detail: anchorDetail },
  { name: "attention", label: "Attention", list: attentionQueue },
  { name: "transfers", label: "Transfers", list: transferList, detail: transferDetail },
  { name: "prices", label: "Prices", list: priceHistory },
  { name: "catalog", label: "Catalog", list: catalogTools },
  { name: "audit", label: "Audit log", list: auditLog },
];

const login = byId("login", HTMLFormElement);
const view = byId("view", HTMLElement);
let latest = 0;

async function draw() {
  const turn = ++latest;
  const [name, selected = ""] = location.hash.slice(1).split("/");
  const current = SECTIONS.find((section) => section.name === name) ?? SECTIONS[0];
  for (const tab of tabs) tab.ariaCurrent = tab.hash === `#${current.name}` ? "page" : null;
  const key = document.activeElement?.getAttribute("data-key");
  const content = await ((selected && current.detail) || current.list)(decodeURIComponent(selected), draw);
  if (turn !== latest) return;
  view.replaceChildren(...content.flatMap((child) => child || []));
  // Replacing the view would otherwise drop a keyboard user at the top of the page.
  const successor = [...view.querySelectorAll("button")].find(({ dataset }) => key && dataset.key === key);
  (successor ?? view.querySelector("h2"))?.focus();
}

function navigate() {
  view.replaceChildren();
  void attempt(() => draw().then(() => ""));
}

const tabs = SECTIONS.map(({ name, label }) => h("a", { href: `#${name}` }, label));
byId("sections", HTMLElement).append(...tabs);
// The address does not change when the open section is chosen again, which is how one asks for fresh figures.
for (const tab of tabs) tab.addEventListener("click", () => tab.hash === location.hash && navigate());

async function enter() {
  const token = byId("token", HTMLInputElement);
  signIn(token.value);
  /** @type {import("../../../lib/contract/operations.ts").Diagnostics} */
  const { summary } = await read("/anchors/diagnostics", { limit: "1" });
  showNetwork(summary.network);
  token.value = "";
  login.hidden = true;
  byId("console", HTMLElement).hidden = false;
  window.addEventListener("hashchange", navigate);
  navigate();
}

login.addEventListener("submit", (event) => {
  event.preventDefault();
  announce("Signing in…");
  enter().catch(announce);
});
