// Accounts and balances, and what each operation does to them.
import { Asset, extractBaseAddress, type Transaction } from "@stellar/stellar-sdk";
import { NATIVE, STELLAR_PLACES, type StellarAsset } from "../../lib/money/asset.ts";
import { Exact, ZERO } from "../../lib/money/exact.ts";
import type { Payment } from "../../lib/stellar/payments.ts";
import { assetFromSdk } from "../../lib/stellar/transactions.ts";
import { BASE_RESERVE, newAccount, spendable, type Account } from "./account.ts";
import { initialPools, tradeVia, type Detour, type Pools } from "./pools.ts";

export type LedgerOperation = Transaction["operations"][number];

export interface Claimable {
  readonly asset: StellarAsset;
  readonly amount: Exact;
  readonly claimants: readonly string[];
  readonly sponsor: string;
}

/** What an operation did, beyond what its envelope says. */
export interface Outcome {
  /** Horizon's result code. */
  readonly code: string;
  readonly payment?: Payment;
  /** What a path payment spent. */
  readonly sold?: Exact;
  /** The claimable balance that it created or claimed. */
  readonly balance?: Claimable & { readonly id: string };
}

/** How each account that a transaction touched stood before it. One that it created is undefined. */
export type AccountsBefore = ReadonlyMap<string, Account | undefined>;

class OperationFailure extends Error {}

function fail(code: string): never {
  throw new OperationFailure(code);
}

export const SUCCESS = "op_success";

export class Book {
  readonly accounts = new Map<string, Account>();
  readonly claimables = new Map<string, Claimable>();
  pools: Pools = initialPools();
  /** Paths that are on offer beside the usual one. */
  readonly detours: Detour[] = [];
  /** A new trustline to one of these starts unauthorised, as under an issuer's AUTH_REQUIRED flag. */
  readonly authRequired = new Set<StellarAsset>();
  private before = new Map<string, Account | undefined>();

  /** Charges the fee and the sequence number, then applies all of the operations or none. */
  execute(transaction: Transaction, fee: Exact, ledger: number): { outcomes: Outcome[]; before: AccountsBefore } {
    const before = (this.before = new Map<string, Account | undefined>());
    const charge = (): void => {
      const account = this.change(transaction.source) ?? fail("op_no_source_account");
      account.sequence++;
      this.add(account, NATIVE, ZERO.minus(fee));
    };
    charge();
    const pools = new Map(this.pools);
    const outcomes = transaction.operations.map((operation, index): Outcome => {
      try {
        const newId = (): string => transaction.getClaimableBalanceId(index);
        return { code: SUCCESS, ...this.apply(operation, operation.source ?? transaction.source, newId, ledger) };
      } catch (error) {
        if (!(error instanceof OperationFailure)) throw error;
        return { code: error.message };
      }
    });
    if (outcomes.every(({ code }) => code === SUCCESS)) return { outcomes, before };

    this.pools = pools;
    for (const [id, account] of before)
      if (account) this.accounts.set(id, { ...account, balances: new Map(account.balances) });
      else this.accounts.delete(id);
    for (const [index, { balance }] of [...outcomes.entries()].toReversed()) {
      if (!balance) continue;
      if (transaction.operations[index]?.type === "claimClaimableBalance") this.claimables.set(balance.id, balance);
      else this.claimables.delete(balance.id);
    }
    charge();
    return { outcomes: outcomes.map(({ code }) => ({ code })), before };
  }

  /** Gives an account to change, having noted how it stood. */
  private change(address: string): Account | undefined {
    const id = extractBaseAddress(address);
    const account = this.accounts.get(id);
    if (!this.before.has(id)) this.before.set(id, account && { ...account, balances: new Map(account.balances) });
    return account;
  }

  private add({ balances }: Account, asset: StellarAsset, amount: Exact): void {
    balances.set(asset, (balances.get(asset) ?? ZERO).plus(amount).floor(STELLAR_PLACES));
  }

  private credit(address: string, asset: StellarAsset, amount: Exact): void {
    const account = this.change(address) ?? fail("op_no_destination");
    if (!account.balances.has(asset)) fail("op_no_trust");
    if (account.unauthorized.includes(asset)) fail("op_not_authorized");
    this.add(account, asset, amount);
  }

  /** Payments have their own codes for the sender's trustline, which start with `op_src`. */
  private debit(address: string, asset: StellarAsset, amount: Exact, prefix = "op_src"): void {
    const account = this.change(address) ?? fail("op_no_source_account");
    if (!account.balances.has(asset)) fail(`${prefix}_no_trust`);
    if (account.unauthorized.includes(asset)) fail(`${prefix}_not_authorized`);
    if (spendable(account, asset).isBelow(amount)) fail("op_underfunded");
    this.add(account, asset, ZERO.minus(amount));
  }

  private convert(
    operation: Extract<LedgerOperation, { type: "pathPaymentStrictReceive" | "pathPaymentStrictSend" }>,
    from: string,
  ): Omit<Outcome, "code"> {
    const buying = operation.type === "pathPaymentStrictReceive";
    const amount = Exact.of(buying ? operation.destAmount : operation.sendAmount);
    const [sellAsset, asset] = [assetFromSdk(operation.sendAsset), assetFromSdk(operation.destAsset)];
    const through = operation.path.map(assetFromSdk);
    const detour = this.detours.find((offered) => through.length === 1 && offered.through === through[0]);
    if (detour?.failsWith) fail(detour.failsWith);
    const found =
      tradeVia(this.pools, sellAsset, asset, detour ?? through, buying ? "buy" : "sell", amount) ??
      fail("op_too_few_offers");
    if (buying ? found.isAbove(Exact.of(operation.sendMax)) : found.isBelow(Exact.of(operation.destMin)))
      fail(buying ? "op_over_source_max" : "op_under_dest_min");
    const [sold, bought] = buying ? [found, amount] : [amount, found];
    this.debit(from, sellAsset, sold);
    this.credit(operation.destination, asset, bought);
    return { payment: { from, to: operation.destination, asset, amount: bought }, sold };
  }

  private apply(operation: LedgerOperation, from: string, newId: () => string, ledger: number): Omit<Outcome, "code"> {
    switch (operation.type) {
      case "payment": {
        const [asset, amount] = [assetFromSdk(operation.asset), Exact.of(operation.amount)];
        this.credit(operation.destination, asset, amount);
        this.debit(from, asset, amount);
        return { payment: { from, to: operation.destination, asset, amount } };
      }
      case "pathPaymentStrictReceive":
      case "pathPaymentStrictSend":
        return this.convert(operation, from);
      case "createAccount": {
        const amount = Exact.of(operation.startingBalance);
        if (this.change(operation.destination)) fail("op_already_exists");
        if (amount.isBelow(BASE_RESERVE.plus(BASE_RESERVE))) fail("op_low_reserve");
        this.debit(from, NATIVE, amount);
        this.accounts.set(operation.destination, newAccount(operation.destination, ledger, amount));
        return {};
      }
      case "changeTrust": {
        const account = this.change(from) ?? fail("op_no_source_account");
        const asset = operation.line instanceof Asset ? assetFromSdk(operation.line) : fail("op_not_supported");
        if (account.balances.has(asset)) return {};
        if (spendable(account, NATIVE).isBelow(BASE_RESERVE)) fail("op_low_reserve");
        account.balances.set(asset, ZERO);
        if (this.authRequired.has(asset)) account.unauthorized = [...account.unauthorized, asset];
        return {};
      }
      case "createClaimableBalance": {
        const balance = {
          id: newId(),
          asset: assetFromSdk(operation.asset),
          amount: Exact.of(operation.amount),
          claimants: operation.claimants.map(({ destination }) => destination),
          sponsor: extractBaseAddress(from),
        };
        this.debit(from, balance.asset, balance.amount, "op");
        this.claimables.set(balance.id, balance);
        return { balance };
      }
      case "claimClaimableBalance": {
        const id = operation.balanceId;
        const claimable = this.claimables.get(id) ?? fail("op_does_not_exist");
        if (!claimable.claimants.includes(extractBaseAddress(from))) fail("op_cannot_claim");
        this.credit(from, claimable.asset, claimable.amount);
        this.claimables.delete(id);
        return { balance: { ...claimable, id } };
      }
      default:
        return fail("op_not_supported");
    }
  }
}
