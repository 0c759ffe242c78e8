// What passes between the pure state machine and the I/O around it.
import type { ErrorCode } from "../contract/error-codes.ts";
import type { Exact } from "../money/exact.ts";
import type { AnchorTransaction } from "../stellar/anchor-transaction.ts";
import type { Endpoints } from "../stellar/capabilities.ts";
import type { ClaimableBalance, LedgerAccount, LedgerTransaction, Submission } from "../stellar/horizon-ledger.ts";
import type { Path } from "../stellar/horizon.ts";
import type { Started } from "../stellar/ramp-order.ts";
import type { Challenge } from "../stellar/sep10.ts";
import type { Customer, FieldValues } from "../stellar/sep12.ts";
import type { FirmQuote, TradeSide } from "../stellar/sep38.ts";
import type { AnchorToken } from "../stellar/session.ts";
import type { Role } from "./state.ts";

export type Screening =
  { readonly kind: "allowed" | "denied" } | { readonly kind: "pending"; readonly seconds: number };

type AtAnchor<Given = unknown> = Given & { readonly role: Role };

/** For each effect, what it is given and what it yields. */
interface Effects {
  screen: [unknown, Screening];
  fetch_challenge: [AtAnchor, Challenge];
  log_in: [AtAnchor<{ signedXdr: string }>, AnchorToken];
  /** Null where the anchor knows no such customer. */
  read_customer: [AtAnchor, Customer | null];
  send_customer: [AtAnchor<{ values: FieldValues }>, null];
  update_transaction: [AtAnchor<{ values: FieldValues }>, null];
  /** Null where the anchor gives no firm quote. */
  request_quote: [AtAnchor<{ amount: Exact }>, FirmQuote | null];
  start: [AtAnchor<{ amount: Exact; values: FieldValues }>, Started];
  read_transaction: [AtAnchor, AnchorTransaction];
  read_account: [unknown, LedgerAccount | null];
  /** Null where Horizon does not say. */
  read_ledger_time: [unknown, number | null];
  look_up: [{ hash: string }, LedgerTransaction | null];
  read_claimable: [{ id: string }, ClaimableBalance | null];
  find_path: [{ side: TradeSide; amount: Exact }, Path | null];
  submit: [{ signedXdr: string }, Submission];
}

export type EffectType = keyof Effects;
export type Effect<Type extends EffectType = EffectType> = {
  [Each in Type]: { readonly type: Each } & Effects[Each][0];
}[Type];
export type ResultOf<Type extends EffectType> = Effects[Type][1];
export type Performed = { [Each in EffectType]: Effect<Each> & { readonly result: ResultOf<Each> } }[EffectType];

export interface Failure {
  readonly kind: "unavailable" | "login_required" | "refused" | "challenge_invalid";
  /** Completes a sentence that begins with who was asked. */
  readonly problem: string;
}

export interface Answer {
  readonly stepId: string;
  readonly signedXdr?: string | undefined;
  readonly fields?: Readonly<Record<string, string>> | undefined;
  readonly accept?: boolean | undefined;
}

/** `follow` is the cron or a callback: nobody is there to act on anything new. */
export type Request =
  { readonly type: "poll" | "follow" | "cancel" } | { readonly type: "answer"; readonly answer: Answer };

/** What the catalog says of a transfer's anchor now. */
export interface Standing {
  readonly held: boolean;
  /** Its entry is in the catalog and enabled. */
  readonly listed: boolean;
  readonly approved: { readonly signingKey: string; readonly endpoints: Endpoints } | undefined;
}

export type Event =
  | { readonly type: "requested"; readonly request: Request; readonly standings: Partial<Record<Role, Standing>> }
  | { readonly type: "performed"; readonly effect: Performed }
  | { readonly type: "effect_failed"; readonly effect: Effect; readonly failure: Failure };

/** What this request has learnt. It is never stored, so every decision rests on fresh answers. Absent means not asked. */
export interface Seen {
  request?: Request["type"];
  standings?: Partial<Record<Role, Standing>>;
  /** From the wallet's answer, until it has been passed on. */
  signedChallenge?: string;
  values?: FieldValues;
  customers: Partial<Record<Role, Customer | null>>;
  transactions: Partial<Record<Role, AnchorTransaction>>;
  ledger: Record<string, LedgerTransaction | null>;
  paths: Partial<Record<TradeSide, Path | null>>;
  account?: LedgerAccount | null;
  ledgerTime?: number | null;
  claimable?: ClaimableBalance | null;
  submitted?: boolean;
}

/** The request ends with this error. The state is saved all the same. */
export interface Complaint {
  readonly code: ErrorCode;
  readonly message: string;
  readonly field?: string;
}
