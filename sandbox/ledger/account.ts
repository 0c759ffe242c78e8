// What the ledger holds about an account, and whose signatures move it.
import { extractBaseAddress, FeeBumpTransaction, Keypair, type Transaction } from "@stellar/stellar-sdk";
import { NATIVE, type StellarAsset } from "../../lib/money/asset.ts";
import { Exact, ZERO } from "../../lib/money/exact.ts";

export const BASE_RESERVE = Exact.of("0.5");

export interface AccountSettings {
  /** Weights by public key. The account's own key is among them, unless its weight is 0. */
  signers: Readonly<Record<string, number>>;
  thresholds: { readonly low: number; readonly medium: number; readonly high: number };
  /** Data entries, as text. */
  data: Readonly<Record<string, string>>;
  /** The trustlines that their issuers have not authorised. */
  unauthorized: readonly StellarAsset[];
  /** The home domain of an issuer that authorises each trustline, and may revoke that. */
  regulatesAt?: string;
}

/** What can be sponsored here: the account itself, or its trustline to an asset. */
export type Entry = "account" | StellarAsset;

export const reservesFor = (entry: Entry): number => (entry === "account" ? 2 : 1);

export interface Account extends AccountSettings {
  readonly id: string;
  sequence: bigint;
  /** XLM, and one entry for each trustline. */
  readonly balances: Map<StellarAsset, Exact>;
  /** Who carries the reserves of each sponsored entry. */
  readonly sponsors: Map<Entry, string>;
  /** The reserves that it carries for others and for claimable balances. */
  sponsoring: number;
}

export function newAccount(id: string, ledger: number, lumens: Exact): Account {
  return {
    id,
    sequence: BigInt(ledger) << 32n,
    balances: new Map([[NATIVE, lumens]]),
    sponsors: new Map(),
    sponsoring: 0,
    signers: { [id]: 1 },
    thresholds: { low: 0, medium: 0, high: 0 },
    data: {},
    unauthorized: [],
  };
}

export function subentriesOf({ id, balances, signers, data }: Account): number {
  return balances.size - 1 + Object.keys(signers).filter((key) => key !== id).length + Object.keys(data).length;
}

export function copyOf(account: Account): Account {
  return { ...account, balances: new Map(account.balances), sponsors: new Map(account.sponsors) };
}

export function sponsoredReservesOf({ sponsors }: Account): number {
  return [...sponsors.keys()].reduce((sum, entry) => sum + reservesFor(entry), 0);
}

export function spendable(account: Account, asset: StellarAsset): Exact {
  const reserves = 2 + subentriesOf(account) + account.sponsoring - sponsoredReservesOf(account);
  const reserve = asset === NATIVE ? BASE_RESERVE.times(Exact.of(reserves)) : ZERO;
  return (account.balances.get(asset) ?? ZERO).minus(reserve);
}

type Level = keyof Account["thresholds"];

const LEVELS: Readonly<Record<string, Level>> = {
  claimClaimableBalance: "low",
  allowTrust: "low",
  setTrustLineFlags: "low",
  accountMerge: "high",
};

/**
 * Weighs signatures as stellar-core does: in order, and only until a threshold is met, so that one too many is a fault.
 * A transaction needs its source's low threshold, and a fee bump its payer's.
 */
export function signatureFault(
  transaction: Transaction | FeeBumpTransaction,
  accounts: ReadonlyMap<string, Account>,
): string | undefined {
  const hash = transaction.hash();
  const [own, operations] =
    transaction instanceof FeeBumpTransaction
      ? [transaction.feeSource, []]
      : [transaction.source, transaction.operations];
  const sources = [own, ...operations.map(({ source }) => source ?? own)];
  const signersOf = (id: string): Account["signers"] => accounts.get(id)?.signers ?? { [id]: 1 };
  const keys = [...new Set(sources.flatMap((source) => Object.keys(signersOf(extractBaseAddress(source)))))];
  const signedBy = transaction.signatures.map(({ signature }) =>
    keys.find((key) => Keypair.fromPublicKey(key).verify(hash, signature)),
  );
  const used = new Set<number>();

  function meets(address: string, level: Level): boolean {
    const id = extractBaseAddress(address);
    let weight = 0;
    for (const [index, key] of signedBy.entries()) {
      const own = key && signedBy.indexOf(key) === index ? signersOf(id)[key] : undefined;
      if (!own) continue;
      used.add(index);
      weight += own;
      if (weight >= (accounts.get(id)?.thresholds[level] ?? 0)) return true;
    }
    return false;
  }

  if (!meets(own, "low")) return "tx_bad_auth";
  for (const { type, source = own } of operations) if (!meets(source, LEVELS[type] ?? "medium")) return "op_bad_auth";
  return used.size < signedBy.length ? "tx_bad_auth_extra" : undefined;
}
