// One Stellar account and its history, with a Horizon that can fall behind. Every movement is booked to a transfer.
import { NATIVE, STELLAR_PLACES, type StellarAsset } from "../lib/money/asset.ts";
import { Exact, ONE, ZERO } from "../lib/money/exact.ts";
import type { Clock } from "../lib/runtime.ts";
import type { Payment } from "../lib/stellar/payments.ts";
import { HELD } from "./routes.ts";

/** What one transfer has in the account, and what has left for it. */
export class Purse {
  /** All that came in for it, in the held asset. */
  owned = ZERO;
  readonly payments: { spent: Exact; owned: Exact; delivered: Payment; hash: string }[] = [];
}

export type Action =
  | { readonly kind: "trust"; readonly asset: StellarAsset }
  | { readonly kind: "claim"; readonly balanceId: string }
  | {
      readonly kind: "pay";
      readonly to: string;
      readonly asset: StellarAsset;
      /** Exactly this arrives, or on a strict-send at least this. */
      readonly amount: Exact;
      /** At most this is spent, or on a strict-send exactly this. */
      readonly limit: Exact;
      readonly isStrictSend: boolean;
    };

/** A transaction of the user's account. */
export interface Envelope {
  readonly hash: string;
  readonly sequence: bigint;
  readonly validUntil: number;
  readonly memo: string | undefined;
  readonly action: Action;
  readonly purse: Purse;
}

export interface Entry {
  readonly hash: string;
  readonly at: number;
  readonly memo?: string | undefined;
  readonly failure?: string | undefined;
  readonly payments: readonly Payment[];
  readonly action?: Action;
  readonly createdBalance?: { readonly id: string; readonly amount: Exact };
}

interface AccountState {
  sequence: bigint;
  readonly balances: Map<StellarAsset, Exact>;
  readonly claimables: Map<string, { amount: Exact; purse: Purse }>;
}

/** The ledger as far as Horizon has ingested it. */
interface Ingested extends AccountState {
  readonly until: number;
  readonly entries: readonly Entry[];
}

export class SimulatedLedger {
  readonly account: string;
  readonly entries: Entry[] = [];
  readonly state: AccountState = { sequence: 1n, balances: new Map([[NATIVE, Exact.of(50)]]), claimables: new Map() };
  /** Units of the bridged asset for one of the held asset. */
  marketRate: Exact;
  /** Transactions that were submitted without an answer, and may yet land. */
  readonly queued: Envelope[] = [];
  private stalled: Ingested | undefined;
  private readonly clock: Clock;

  constructor(account: string, marketRate: Exact, clock: Clock) {
    this.account = account;
    this.marketRate = marketRate;
    this.clock = clock;
  }

  /** Ledgers close on whole seconds. */
  private get closeTime(): number {
    return Math.floor(this.clock.now() / 1000) * 1000;
  }

  get ingested(): Ingested {
    return this.stalled ?? { ...this.state, until: this.closeTime, entries: this.entries };
  }

  setStalled(isStalled: boolean): void {
    const { balances, claimables, entries, ...rest } = this.ingested;
    this.stalled = isStalled
      ? { ...rest, balances: new Map(balances), claimables: new Map(claimables), entries: [...entries] }
      : undefined;
  }

  newHash(): string {
    return this.entries.length.toString(16).padStart(64, "0");
  }

  credit(asset: StellarAsset, amount: Exact, purse?: Purse): void {
    this.state.balances.set(asset, (this.state.balances.get(asset) ?? ZERO).plus(amount));
    if (purse) purse.owned = purse.owned.plus(amount);
  }

  /** One transaction from outside, which pays the account once for each part. Gives its hash. */
  receive(
    from: string,
    parts: readonly { asset: StellarAsset; amount: Exact; purse?: Purse }[],
    memo?: string,
  ): string {
    for (const { asset, amount, purse } of parts) this.credit(asset, amount, purse);
    const payments = parts.map(({ asset, amount }) => ({ from, to: this.account, asset, amount }));
    const hash = this.newHash();
    this.entries.push({ hash, at: this.closeTime, memo, payments });
    return hash;
  }

  leaveClaimable(amount: Exact, purse: Purse, memo: string | undefined): { hash: string; id: string } {
    const hash = this.newHash();
    const id = `00000000${hash}`;
    this.state.claimables.set(id, { amount, purse });
    this.entries.push({ hash, at: this.closeTime, memo, payments: [], createdBalance: { id, amount } });
    return { hash, id };
  }

  /** Gives the payments that it made, or the code with which it failed. */
  private apply({ hash, action, purse }: Envelope): Payment[] | string {
    const { balances, claimables } = this.state;
    if (action.kind === "trust") {
      this.credit(action.asset, ZERO);
      return [];
    }
    if (action.kind === "claim") {
      const balance = claimables.get(action.balanceId);
      if (!balance) return "op_does_not_exist";
      claimables.delete(action.balanceId);
      this.credit(HELD, balance.amount, balance.purse);
      return [];
    }
    const { to, asset, limit, isStrictSend } = action;
    const rate = asset === HELD ? ONE : this.marketRate;
    const spent = isStrictSend ? limit : action.amount.over(rate).ceil(STELLAR_PLACES);
    const amount = isStrictSend ? limit.times(rate).floor(STELLAR_PLACES) : action.amount;
    if (spent.isAbove(limit)) return "op_over_source_max";
    if (amount.isBelow(action.amount)) return "op_under_dest_min";
    if (spent.isAbove(balances.get(HELD) ?? ZERO)) return "op_underfunded";
    this.credit(HELD, ZERO.minus(spent));
    if (to === this.account) this.credit(asset, amount);
    const delivered = { from: this.account, to, asset, amount };
    purse.payments.push({ spent, owned: purse.owned, delivered, hash });
    return [delivered];
  }

  /** Gives the code for a transaction that the network does not take. */
  submit(envelope: Envelope): Entry | string {
    const { hash, sequence, validUntil, memo, action } = envelope;
    if (this.closeTime > validUntil) return "tx_too_late";
    if (sequence !== this.state.sequence + 1n) return "tx_bad_seq";
    this.state.sequence++;
    const result = this.apply(envelope);
    const outcome = typeof result === "string" ? { failure: result, payments: [] } : { payments: result };
    const entry = { hash, at: this.closeTime, memo, action, ...outcome };
    this.entries.push(entry);
    return entry;
  }

  /** A transaction that the wallet builds and submits without the service. Gives its hash. */
  submitByHand(action: Action, purse: Purse, memo?: string): string {
    const hash = this.newHash();
    this.submit({ hash, sequence: this.state.sequence + 1n, validUntil: Infinity, memo, action, purse });
    return hash;
  }
}
