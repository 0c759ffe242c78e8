// A transfer as it is stored. Released rows must stay readable: add optional fields, or raise `format` and upgrade.
import * as z from "zod";
import { amountSchema, routeSchema } from "../contract/comparison.ts";
import { fieldSchema } from "../contract/field.ts";
import {
  fundsLocationSchema,
  instructionsJsonSchema,
  resumeSchema,
  stepSchema,
  transferEventSchema,
  transferStatusSchema,
} from "../contract/transfer.ts";
import type { MoneyAsset } from "../money/asset.ts";
import { stellarAssetSchema } from "../money/schemas.ts";
import { endpointsSchema, PROTOCOLS } from "../stellar/capabilities.ts";

const ROLES = ["deposit", "withdrawal"] as const;
export type Role = (typeof ROLES)[number];

const decimal = z.string();
const optionalText = z.string().optional();
const optionalTime = z.number().optional();
const fieldsSchema = z.record(z.string(), fieldSchema);

const payeeSchema = z.object({ account: z.string(), memo: optionalText, memoType: optionalText });
export type Payee = z.infer<typeof payeeSchema>;

/** One deposit or withdrawal at the anchor. A withdrawal that has not been paid may be dropped for a new one. */
const attemptSchema = z.object({
  /** The most that the user has agreed to give the anchor. */
  agreed: decimal,
  /** Null where the anchor gives no firm quote. */
  quote: z.object({ id: z.string(), sell: decimal, buy: decimal, expiresAt: z.number() }).nullish(),
  /** The quote went out with a request, so the anchor may count it as used. */
  quoteSent: z.boolean().optional(),
  id: optionalText,
  instructions: instructionsJsonSchema.optional(),
  payee: payeeSchema.optional(),
  /** The anchor's last status. */
  status: optionalText,
});

const sideSchema = z.object({
  role: z.enum(ROLES),
  anchor: z.object({ id: z.string(), name: z.string(), domain: z.string() }),
  /** The approved key and endpoints. They stay as they were while a change is on hold, or after a removal. */
  signingKey: z.string(),
  endpoints: endpointsSchema,
  protocol: z.enum(PROTOCOLS),
  asset: stellarAssetSchema,
  assetCode: z.string(),
  money: z.custom<MoneyAsset>((value) => typeof value === "string"),
  exchanges: z.boolean(),
  method: optionalText,
  quotes: z.object({ method: optionalText, countryCode: optionalText }).optional(),
  /** What SEP-6's `/info` says that the request needs. */
  requestFields: fieldsSchema,
  createsAccounts: z.boolean(),
  /** The comparison's figures for this leg, and the mid-market rate between them. */
  promised: z.object({ input: decimal, output: decimal, midMarket: decimal.optional() }),

  challenge: z.object({ xdr: z.string(), expiresAt: z.number(), needsClientSignature: z.boolean() }).optional(),
  /** The kind of call for which the anchor last turned a token down, and how often in a row. */
  rejectedCall: z.object({ type: z.string(), count: z.number() }).optional(),
  customerChecked: z.boolean(),
  /** Fields that the anchor named when it turned a request down. */
  demandedFields: z.array(z.string()).optional(),
  attempt: attemptSchema.optional(),
  restarts: z.number(),
  /** The anchor rounds amounts to two places. */
  roundsToCents: z.boolean().optional(),
  startedAt: optionalTime,
  fundedAt: optionalTime,
  settled: z
    .object({ at: z.number(), input: decimal, output: decimal.optional(), fee: amountSchema.optional() })
    .optional(),
});
export type Side = z.infer<typeof sideSchema>;

/** A transaction that the wallet has been given. It may land whether or not the wallet answers. */
const offerSchema = z.object({
  purpose: z.enum(["trustline", "claim", "payment"]),
  hash: z.string(),
  xdr: z.string(),
  summary: z.string(),
  validUntil: z.number(),
  signers: z.array(z.string()),
  signedXdr: optionalText,
  /** What it claims or pays. */
  amount: decimal.optional(),
  payee: payeeSchema.optional(),
});
export type Offer = z.infer<typeof offerSchema>;

/** Stored apart from the rest, encrypted. An anchor's page has a login in its URL. */
export const secretsSchema = z.partialRecord(
  z.enum(ROLES),
  z.object({ token: optionalText, expiresAt: optionalTime, url: optionalText }),
);

export const storedStateSchema = z.object({
  format: z.literal(1),
  id: z.string(),
  createdAt: z.number(),
  passphrase: z.string(),
  account: z.string(),
  authAccount: z.string(),
  memo: optionalText,
  lang: optionalText,
  usesClientDomain: z.boolean(),
  route: routeSchema,
  sent: amountSchema,
  promised: amountSchema,
  minReceived: amountSchema,
  /** The request fixed what must arrive, not what is sent. */
  fixesPayout: z.boolean(),
  /** What the account holds on the way, and what it pays or keeps. They differ on a bridged route. */
  heldAsset: stellarAssetSchema,
  finalAsset: stellarAssetSchema,
  /** The far end of a `resume` request, and whether another anchor serves it. */
  destination: resumeSchema.pick({ destination: true, receiveCurrency: true, receiveAsset: true }),
  hasOtherOffRamp: z.boolean(),
  deposit: sideSchema.optional(),
  withdrawal: sideSchema.optional(),

  status: transferStatusSchema,
  fundsLocation: fundsLocationSchema,
  step: stepSchema,
  /** What accepting a `confirm_price` step agrees to, beyond what the step shows. */
  proposal: z.object({ role: z.enum(ROLES).optional(), amount: decimal, budget: decimal.optional() }).optional(),
  answers: z.number(),
  /** A price was declined, so the transfer ends as soon as it is known where the money is. */
  declined: z.boolean().optional(),
  /** Until then, some request is acting for this transfer and no other may. */
  busyUntil: optionalTime,
  progressedAt: z.number(),
  /** Something is wrong that waiting may not mend. */
  troubled: z.boolean(),
  events: z.array(transferEventSchema),

  /** `true` once allowed; else when to ask again. */
  screening: z.union([z.literal(true), z.number()]),
  /** The held asset's balance when the checks before the pay-in ended. */
  balanceBefore: decimal.optional(),
  payInInstructed: z.boolean(),
  /** What this transfer has in the account. */
  delivered: decimal.optional(),
  /** What the user has agreed to spend, where that is more. */
  budget: decimal.optional(),
  offer: offerSchema.optional(),
  failedTransactions: z.number(),
  feeStroops: z.number(),
  /** Once set, no other payment is ever offered. */
  payment: z.object({ hash: z.string(), amount: decimal }).optional(),
  depositHash: optionalText,
  payout: amountSchema.optional(),
  referenceNumber: optionalText,
  resume: resumeSchema.optional(),
});

export type TransferState = z.infer<typeof storedStateSchema> & { secrets: z.infer<typeof secretsSchema> };

export function isFinished({ status }: Pick<TransferState, "status">): boolean {
  return status !== "pending" && status !== "ready_for_pickup";
}

export function sidesOf({ deposit, withdrawal }: TransferState): Side[] {
  return [deposit, withdrawal].filter((side) => side !== undefined);
}

/** The ramp that the transfer is with, or was last with. */
export function activeSideOf({ deposit, withdrawal }: TransferState): Side | undefined {
  return withdrawal?.attempt?.id ? withdrawal : (deposit ?? withdrawal);
}

/** Whether money is, or may be, on its way somewhere. */
export function isCommitted(transfer: TransferState): boolean {
  const payingIn = transfer.deposit?.attempt?.id !== undefined && transfer.delivered === undefined;
  return payingIn || transfer.payment !== undefined || transfer.offer?.purpose === "payment";
}

export function validTokenOf({ secrets }: TransferState, role: Role, now: number): string | undefined {
  const { token, expiresAt = Infinity } = secrets[role] ?? {};
  return expiresAt > now ? token : undefined;
}

/** The payment or, where the money stays on Stellar as it arrived, the deposit. */
export function ledgerHashOf({ payment, withdrawal, status, depositHash }: TransferState): string | undefined {
  return payment?.hash ?? (!withdrawal && status === "completed" ? depositHash : undefined);
}
