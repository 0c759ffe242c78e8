// What a run does at each step of a transfer. This is the only place that signs.
import { Transaction, type Keypair } from "@stellar/stellar-sdk";
import { keyOf } from "../../lib/catalog/file/columns.ts";
import type { StepOf, TransferCallbacks } from "../../lib/client/index.ts";
import { describe } from "../../lib/transfers/price.ts";
import { checkStep } from "../../lib/verify/index.ts";
import type { Batch, Journal } from "./journal.ts";
import type { PayoutRow } from "./row.ts";

export interface WalletDeps {
  readonly key: Keypair;
  readonly networkPassphrase: string;
  readonly journal: Journal;
  readonly say: (message: string) => void;
}

/** The transfer cannot go on as it was agreed. */
export class GiveUp extends Error {}
/** No later transfer would fare better. */
export class OutOfFunds extends GiveUp {}

function fieldsFor(step: StepOf<"provide_fields">, row: PayoutRow | undefined): Record<string, string> {
  const details = row?.kind === "anchor" ? row.details : new Map<string, string>();
  // A column with no prefix is the recipient's, and must never be given as the sender's.
  const prefixes = "party" in step && step.party === "sender" ? ["sender_"] : ["", "receiver_", "recipient_"];
  const given: Record<string, string> = {};
  const missing: string[] = [];
  for (const [name, { optional }] of Object.entries(step.fields)) {
    const value = prefixes.map((prefix) => details.get(keyOf(prefix + name))).find(Boolean);
    if (value) given[name] = value;
    else if (!optional) missing.push(`${prefixes[0]}${name}`);
  }
  if (missing.length > 0) throw new GiveUp(`${step.anchor.name} needs these columns: ${missing.join(", ")}.`);
  return given;
}

/** Without `mayPay`, it only follows the transfer: it logs in and gives details, but signs no transaction. */
export function walletFor(
  { key, networkPassphrase, journal, say }: WalletDeps,
  batch: Batch,
  row: PayoutRow | undefined,
  mayPay: boolean,
): TransferCallbacks {
  const { maxSpend, body } = batch;
  const limits = { account: key.publicKey(), networkPassphrase, maxSpend, recipients: body.recipients };
  return {
    checkStep: (step) => checkStep(step, limits),
    async sign(step) {
      const transaction = new Transaction(step.xdr, networkPassphrase);
      if (step.type === "sign_transaction") {
        if (!mayPay) throw new GiveUp("The file no longer asks for this transfer as it was started.");
        if (step.purpose === "payment") {
          // One transaction at most can land in a slot, so the limit holds whatever the service says of the first.
          const signedSlot = `${transaction.source} ${transaction.sequence}`;
          if (signedSlot !== (batch.signedSlot ?? signedSlot))
            throw new GiveUp("The service asked for a second payment, since it says that the first did not land.");
          await journal.update(batch, { signedSlot });
        } else if (step.purpose !== "trustline") throw new GiveUp(`A payout needs no ${step.purpose} transaction.`);
      }
      transaction.sign(key);
      return transaction.toXdr();
    },
    openUrl: ({ anchor, url }) => say(`Line ${row?.line}: ${anchor.name} needs its page filled in: ${url}`),
    provideFields(step, problem) {
      if (problem) throw new GiveUp(problem);
      return fieldsFor(step, row);
    },
    confirmPrice: () => false,
    fundAccount(step) {
      throw new OutOfFunds(`The account lacks ${describe(step)}.`);
    },
    showInstructions() {
      throw new GiveUp("The service asked for a pay-in, but a payout is paid from the account.");
    },
  };
}
