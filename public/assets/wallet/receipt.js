import { aside, h, money, when } from "../page.js";
import { action, actions, facts, panel } from "./controls.js";

/** @import { Client, Proof, Receipt } from "../../vendor/client.js" */

/** @type {(receipt: Receipt) => void} */
function save(receipt) {
  const href = URL.createObjectURL(new Blob([JSON.stringify(receipt, null, 2)], { type: "application/json" }));
  h("a", { href, download: `receipt-${receipt.proof.stellarTxHash.slice(0, 8)}.json` }).click();
  URL.revokeObjectURL(href);
}

/**
 * An off-ramp is named, and only an on-ramp is paid in a currency off the ledger.
 * @type {(offRamp: string | null, sentAsset: string) => string}
 */
const headingOf = (offRamp, sentAsset) =>
  offRamp || sentAsset.startsWith("iso4217:") ? "What the anchors reported" : "What this service recorded";

/** @type {(report: NonNullable<Proof["anchorReported"]>) => HTMLElement[]} */
const anchorsWord = ({ note, anchor, status, sent, fees, rate, payout }) => [
  h("h3", {}, headingOf(anchor, sent.asset)),
  aside(note),
  facts([
    ["Sent", money(sent)],
    ...fees.map((fee) => /** @type {const} */ (["Fee", `${money(fee)} at ${fee.anchor}`])),
    ["Rate after fees", rate],
    ["Payout", payout && money(payout)],
    ["Paid out by", anchor],
    ["Status", status.replaceAll("_", " ")],
  ]),
];

/** @type {(receipt: Receipt, client: Pick<Client, "verifyProof">) => HTMLElement} */
export function receiptView(receipt, client) {
  const { proof, signature, publicKey } = receipt;
  const verdict = h("p", { role: "status", class: "verdict" });
  async function check() {
    verdict.textContent = "";
    const { valid, reason } = await client.verifyProof(receipt);
    verdict.textContent = valid ? "Valid: this service signed it, and it is unchanged." : `Not valid. ${reason ?? ""}`;
    verdict.classList.toggle("invalid", !valid);
  }
  return panel(
    "Receipt",
    proof.network !== "mainnet" && h("p", {}, `Made on the ${proof.network} network. No real money moved.`),
    actions(
      action("Print", () => window.print()),
      action("Save", () => save(receipt)),
      action("Check the signature", check),
    ),
    verdict,
    ...(proof.anchorReported ? anchorsWord(proof.anchorReported) : []),
    h("h3", {}, "What the ledger shows"),
    ...proof.payments.map((payment) =>
      facts([
        ["Payment", money(payment)],
        ["From", payment.from],
        ["To", payment.to],
      ]),
    ),
    facts([
      ["Memo", proof.memo],
      ["Transaction", proof.stellarTxHash],
      ["Ledger", `${proof.ledger}, closed on ${when(proof.closedAt)}`],
    ]),
    h("h3", {}, "Signature"),
    facts([
      ["Issued", when(proof.issuedAt)],
      ["Key", publicKey],
      ["Signature", signature],
    ]),
    aside("Keep the saved file: a signature can be checked from it, but not from a printout."),
  );
}
