// Horizon's lists of operations.
import * as z from "zod";
import type { Exact } from "../money/exact.ts";
import { amountSchema, assetFields, assetOf, pageOf } from "./horizon.ts";
import { decimal, listOf, maybe, text, time } from "./lenient.ts";
import type { Payment } from "./payments.ts";

/** A payment in an account's history, with its transaction's hash, time and memo. */
export interface PastPayment extends Payment {
  readonly hash: string;
  readonly envelopeXdr?: string | undefined;
  readonly at: number;
  readonly memoType: string;
  /** As Horizon writes it: a hash is in base64. */
  readonly memo: string | undefined;
}

/** What a claimable balance's operations show. */
export interface BalanceHistory {
  readonly created: { readonly asset: string; readonly amount: Exact } | undefined;
  readonly claimedBy: string | undefined;
}

const optionalText = z.string().optional();
const paymentFields = {
  ...assetFields,
  type: z.string().regex(/^(path_)?payment/),
  from: z.string(),
  from_muxed: optionalText,
  to: z.string(),
  to_muxed: optionalText,
  amount: amountSchema,
};

function paymentOf(record: z.infer<z.ZodObject<typeof paymentFields>>): Payment {
  const { from, from_muxed, to, to_muxed, amount } = record;
  return { from: from_muxed ?? from, to: to_muxed ?? to, asset: assetOf(record), amount };
}

export const paymentsPageSchema = pageOf(listOf(z.object(paymentFields).transform(paymentOf)));

const pastPaymentSchema = z
  .object({
    ...paymentFields,
    transaction_hash: z.string(),
    transaction_successful: z.literal(true).optional(),
    created_at: time,
    transaction: maybe(z.object({ memo_type: text, memo: z.string().nullish(), envelope_xdr: optionalText })),
  })
  .transform((record): PastPayment => ({
    ...paymentOf(record),
    hash: record.transaction_hash,
    envelopeXdr: record.transaction?.envelope_xdr,
    at: record.created_at ?? 0,
    memoType: record.transaction?.memo_type ?? "none",
    memo: record.transaction?.memo ?? undefined,
  }));

const placeSchema = z.object({ paging_token: text, created_at: time });

/** Every record keeps its place, a payment or not, so that the last one can continue the listing. */
export const historyPageSchema = pageOf(
  z.array(
    z.unknown().transform((record) => {
      const { paging_token: cursor, created_at: at = 0 } = placeSchema.safeParse(record).data ?? {};
      return { cursor, at, payment: pastPaymentSchema.safeParse(record).data };
    }),
  ),
);

export const balanceHistorySchema = pageOf(
  listOf(z.object({ type: z.string(), asset: text, amount: decimal, claimant: text, source_account: text })),
).transform((operations): BalanceHistory => {
  const { asset, amount } = operations.find(({ type }) => type === "create_claimable_balance") ?? {};
  const taken = operations.find(({ type }) => type === "claim_claimable_balance" || type.startsWith("clawback"));
  return {
    created: asset && amount ? { asset: `stellar:${asset}`, amount } : undefined,
    claimedBy: taken?.claimant ?? taken?.source_account,
  };
});
