// Accounts and balances, and what each operation does to them.
import { Address, Asset, extractBaseAddress, type Transaction, type xdr } from "@stellar/stellar-sdk";
import { NATIVE, STELLAR_PLACES, type StellarAsset } from "../../lib/money/asset.ts";
import { Exact, ZERO } from "../../lib/money/exact.ts";
import { assetFromSdk } from "../../lib/stellar/transactions.ts";
import { copyOf, spendable, type Account } from "./account.ts";
import * as entries from "./entries.ts";
import {
  fail,
  OperationFailure,
  type Claimable,
  type Effect,
  type LedgerOperation,
  type OperationOf,
  type Outcome,
  type Setting,
} from "./operation.ts";
import { initialPools, tradeVia, type Detour, type Pools } from "./pools.ts";

/** How each account that a transaction touched stood before it. One that it created is undefined. */
export type AccountsBefore = ReadonlyMap<string, Account | undefined>;

interface Execution {
  readonly outcomes: Outcome[];
  readonly before: AccountsBefore;
  /** The code of the first operation that failed, or the transaction's own. */
  readonly failure: string | undefined;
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
  /** Stand-ins for contracts, by address. */
  readonly contracts = new Map<string, (call: xdr.InvokeContractArgs) => Effect>();
  private before = new Map<string, Account | undefined>();
  private claimablesBefore = new Map<string, Claimable | undefined>();

  /** Charges the fee and the sequence number, then applies all of the operations or none. */
  execute(
    transaction: Transaction,
    terms: { readonly fee: Exact; readonly payer: string } & Pick<Setting, "ledger" | "closeSeconds">,
  ): Execution {
    const before = (this.before = new Map<string, Account | undefined>());
    this.claimablesBefore = new Map();
    const existing = (address: string): Account => this.change(address) ?? fail("op_no_source_account");
    const charge = (): void => {
      existing(transaction.source).sequence++;
      this.add(existing(terms.payer), NATIVE, ZERO.minus(terms.fee));
    };
    charge();
    const pools = new Map(this.pools);
    const sponsorships = new Map<string, string>();
    const outcomes = transaction.operations.map((operation, index): Outcome => {
      try {
        const from = operation.source ?? transaction.source;
        const newBalanceId = (): string => transaction.getClaimableBalanceId(index);
        return {
          code: SUCCESS,
          ...this.apply(operation, { ...terms, from, source: existing(from), sponsorships, newBalanceId }),
        };
      } catch (error) {
        if (!(error instanceof OperationFailure)) throw error;
        return { code: error.message };
      }
    });
    const failure =
      outcomes.find(({ code }) => code !== SUCCESS)?.code ?? (sponsorships.size > 0 ? "tx_bad_sponsorship" : undefined);
    if (!failure) return { outcomes, before, failure };

    this.pools = pools;
    for (const [id, account] of before)
      if (account) this.accounts.set(id, copyOf(account));
      else this.accounts.delete(id);
    for (const [id, claimable] of this.claimablesBefore) this.setClaimable(id, claimable);
    charge();
    return { outcomes: outcomes.map(({ code }) => ({ code })), before, failure };
  }

  setClaimable(id: string, claimable: Claimable | undefined): void {
    if (!this.claimablesBefore.has(id)) this.claimablesBefore.set(id, this.claimables.get(id));
    if (claimable) this.claimables.set(id, claimable);
    else this.claimables.delete(id);
  }

  /** Gives an account to change, having noted how it stood. */
  change(address: string): Account | undefined {
    const id = extractBaseAddress(address);
    const account = this.accounts.get(id);
    if (!this.before.has(id)) this.before.set(id, account && copyOf(account));
    return account;
  }

  private add({ balances }: Account, asset: StellarAsset, amount: Exact): void {
    balances.set(asset, (balances.get(asset) ?? ZERO).plus(amount).floor(STELLAR_PLACES));
  }

  credit(address: string, asset: StellarAsset, amount: Exact): void {
    const account = this.change(address) ?? fail("op_no_destination");
    if (!account.balances.has(asset)) fail("op_no_trust");
    if (account.unauthorized.includes(asset)) fail("op_not_authorized");
    this.add(account, asset, amount);
  }

  /** Payments have their own codes for the sender's trustline, which start with `op_src`. */
  debit(address: string, asset: StellarAsset, amount: Exact, prefix = "op_src"): void {
    const account = this.change(address) ?? fail("op_no_source_account");
    if (!account.balances.has(asset)) fail(`${prefix}_no_trust`);
    if (account.unauthorized.includes(asset)) fail(`${prefix}_not_authorized`);
    if (spendable(account, asset).isBelow(amount)) fail("op_underfunded");
    this.add(account, asset, ZERO.minus(amount));
  }

  private convert(operation: OperationOf<"pathPaymentStrictReceive" | "pathPaymentStrictSend">, from: string): Effect {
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

  private apply(operation: LedgerOperation, setting: Setting): Effect {
    const { from } = setting;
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
      case "createAccount":
        return entries.createAccount(this, operation, setting);
      case "accountMerge":
        return entries.mergeAccount(this, operation, setting);
      case "changeTrust":
        return entries.changeTrust(this, operation, setting);
      case "setTrustLineFlags":
      case "allowTrust":
        return entries.authorize(this, operation, setting);
      case "createClaimableBalance":
        return entries.createBalance(this, operation, setting);
      case "claimClaimableBalance":
        return entries.claimBalance(this, operation, setting);
      case "beginSponsoringFutureReserves":
        return entries.beginSponsoring(operation.sponsoredId, setting);
      case "endSponsoringFutureReserves":
        return entries.endSponsoring(setting);
      case "revokeAccountSponsorship":
        return entries.revokeSponsorship(this, operation.account, "account", setting);
      case "revokeTrustlineSponsorship": {
        const asset = operation.asset instanceof Asset ? assetFromSdk(operation.asset) : fail("op_not_supported");
        return entries.revokeSponsorship(this, operation.account, asset, setting);
      }
      case "revokeClaimableBalanceSponsorship":
        return entries.revokeBalanceSponsorship(this, operation.balanceId, setting);
      case "invokeHostFunction": {
        const { func } = operation;
        const call = func.type === "hostFunctionTypeInvokeContract" ? func.invokeContract : fail("op_not_supported");
        return (
          this.contracts.get(Address.fromScAddress(call.contractAddress).toString())?.(call) ?? fail("function_trapped")
        );
      }
      default:
        return fail("op_not_supported");
    }
  }
}
