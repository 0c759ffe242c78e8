// Getting an anchor to deal with the user: its standing in the catalog, the login, and KYC.
import type { Field } from "../../contract/field.ts";
import type { AnchorTransaction } from "../../stellar/anchor-transaction.ts";
import type { FieldValues } from "../../stellar/sep12.ts";
import { validTokenOf, type Side } from "../state.ts";
import { ask, note, perform, referenceOf, refusedBy, stall, wait, type Move, type Turn } from "../turn.ts";

/** A challenge this near its end is replaced, so that the user has time to sign. */
const CHALLENGE_MARGIN_MS = 5000;

function onHold(turn: Turn, { role, anchor }: Side): Move | undefined {
  if (!turn.seen.standings?.[role]?.held) return undefined;
  return stall(
    turn,
    "anchor_held",
    `${anchor.name} changed its keys or servers. Nothing is sent to it until an operator has approved that.`,
  );
}

/** Stops anything that would send an anchor new money while it is held, disabled or removed. */
export function barred(turn: Turn, side: Side | undefined): Move | undefined {
  if (!side) return undefined;
  if (turn.seen.standings?.[side.role]?.listed) return onHold(turn, side);
  return stall(
    turn,
    "anchor_disabled",
    `${side.anchor.name} has been taken out of service. Wait, or cancel and choose another route.`,
  );
}

export function logIn(turn: Turn, side: Side): Move | undefined {
  const { transfer, seen, now } = turn;
  const { role, anchor, challenge } = side;
  if (validTokenOf(transfer, role, now)) return undefined;
  const hold = onHold(turn, side);
  if (hold) return hold;
  if (challenge && seen.signedChallenge && challenge.expiresAt > now)
    return perform({ type: "log_in", role, signedXdr: seen.signedChallenge });
  delete seen.signedChallenge;
  if (!challenge || challenge.expiresAt - CHALLENGE_MARGIN_MS < now) return perform({ type: "fetch_challenge", role });
  return ask(turn, { type: "sign_challenge", xdr: challenge.xdr, networkPassphrase: transfer.passphrase, anchor });
}

/** Those of the wallet's answers that were given for this anchor and these fields. None goes anywhere else. */
export function valuesFor({ transfer: { step }, seen }: Turn, side: Side, fields: Record<string, Field>): FieldValues {
  const given = step.type === "provide_fields" && step.anchor.id === side.anchor.id ? seen.values : undefined;
  return Object.fromEntries(Object.entries(given ?? {}).filter(([name]) => Object.hasOwn(fields, name)));
}

/** Asks the wallet for fields, and passes them on in the same request, since they are never stored. */
function collect(
  turn: Turn,
  side: Side,
  fields: Record<string, Field>,
  type: "send_customer" | "update_transaction",
): Move {
  const values = valuesFor(turn, side, fields);
  if (Object.keys(values).length > 0) return perform({ type, role: side.role, values });
  return ask(turn, { type: "provide_fields", anchor: side.anchor, fields });
}

/** Nothing once the anchor wants no more. Only SEP-6 needs it: a SEP-24 anchor asks on its own pages. */
function satisfyKyc(turn: Turn, side: Side): Move | undefined {
  const { role, anchor } = side;
  const customer = turn.seen.customers[role];
  if (customer === undefined) return logIn(turn, side) ?? perform({ type: "read_customer", role });
  if (customer === null || customer.status === "ACCEPTED") return undefined;
  if (customer.status === "REJECTED") {
    const why = "did not accept the customer";
    // Where it may have the money, what becomes of that is for its transaction to say.
    const mayHaveMoney = side.fundedAt !== undefined || (role === "deposit" && turn.transfer.payInInstructed);
    return mayHaveMoney
      ? stall(turn, "kyc_rejected", `${anchor.name} ${why}. If you have paid it, contact ${referenceOf(side)}.`)
      : refusedBy(turn, side, why);
  }
  if (customer.status === "NEEDS_INFO" && Object.keys(customer.fields).length > 0)
    return collect(turn, side, customer.fields, "send_customer");
  return wait(turn, `${anchor.name} is checking the customer's details.`);
}

export function checkCustomer(turn: Turn, side: Side): Move | undefined {
  if (side.protocol !== "sep6") return undefined;
  if (side.demandedFields) {
    // SEP-9 names every binary field for what it pictures or proves.
    const fieldOf = (name: string): Field => ({
      type: /photo|proof_of/.test(name) ? "binary" : "string",
      description: name.replaceAll("_", " "),
      optional: false,
    });
    return collect(
      turn,
      side,
      Object.fromEntries(side.demandedFields.map((name) => [name, fieldOf(name)])),
      "send_customer",
    );
  }
  if (side.customerChecked) return undefined;
  const move = satisfyKyc(turn, side);
  side.customerChecked = !move;
  return move;
}

/** The anchor's record of the side's transaction, read in this request. */
export function freshTransaction(turn: Turn, side: Side): AnchorTransaction | Move {
  return (
    turn.seen.transactions[side.role] ?? logIn(turn, side) ?? perform({ type: "read_transaction", role: side.role })
  );
}

const WORKING = new Set([
  "pending_anchor",
  "pending_external",
  "pending_stellar",
  "pending_trust",
  "pending_user_transfer_start",
  "pending_user_transfer_complete",
]);

/** Deals with a status that means the same on a deposit and a withdrawal. One that nobody knows is unfinished. */
export function attend(turn: Turn, side: Side, { status, fieldsToUpdate, moreInfoUrl }: AnchorTransaction): Move {
  const { anchor, role, attempt } = side;
  const url = turn.transfer.secrets[role]?.url;
  // The URL is a secret, so the view fills it in.
  if (status === "incomplete" && side.protocol === "sep24" && !side.fundedAt && (url ?? moreInfoUrl)) {
    return barred(turn, side) ?? ask(turn, { type: "open_url", anchor, url: "" }, attempt?.id);
  }
  const update =
    (status === "pending_customer_info_update" && (onHold(turn, side) ?? satisfyKyc(turn, side))) ||
    (status === "pending_transaction_info_update" &&
      Object.keys(fieldsToUpdate).length > 0 &&
      (onHold(turn, side) ?? collect(turn, side, fieldsToUpdate, "update_transaction")));
  if (update) return update;
  if (WORKING.has(status) || status === "incomplete" || status.endsWith("_info_update"))
    return wait(turn, `${anchor.name} is working on it.`);
  if (status === "pending_user" || status === "on_hold") {
    const message = `${anchor.name} ${status === "on_hold" ? "is making further checks" : "needs something from you"}. Its page at moreInfoUrl says more.`;
    note(turn, "anchor_waiting", message);
    return wait(turn, message, 30);
  }
  const where = side.fundedAt
    ? `The money is with ${anchor.name}; do not pay again.`
    : "It is not known to have the money.";
  return stall(
    turn,
    "unknown_status",
    `${anchor.name} reports "${status}", which is not a known status. ${where} If this lasts, contact ${anchor.domain} about ${attempt?.id}.`,
  );
}

/** The statuses with which an anchor gives up. Its own words may quote KYC data, so they stay out of the events. */
export function endingOf({ status }: AnchorTransaction): { status: "failed" | "expired"; why: string } | undefined {
  const why = new Map([
    ["expired", "let the transaction expire"],
    ["too_small", "found the amount too small"],
    ["too_large", "found the amount too large"],
    ["no_market", "could not convert the amount"],
    ["error", "reported an error"],
  ]).get(status);
  return why === undefined ? undefined : { status: status === "expired" ? "expired" : "failed", why };
}
