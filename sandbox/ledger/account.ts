// What the ledger holds about an account, and whose signatures move it.
import { extractBaseAddress, Keypair, type Transaction } from "@stellar/stellar-sdk";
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
}

export interface Account extends AccountSettings {
  readonly id: string;
  sequence: bigint;
  /** XLM, and one entry for each trustline. */
  readonly balances: Map<StellarAsset, Exact>;
}

export function newAccount(id: string, ledger: number, lumens: Exact): Account {
  return {
    id,
    sequence: BigInt(ledger) << 32n,
    balances: new Map([[NATIVE, lumens]]),
    signers: { [id]: 1 },
    thresholds: { low: 0, medium: 0, high: 0 },
    data: {},
    unauthorized: [],
  };
}

export function subentriesOf({ id, balances, signers, data }: Account): number {
  return balances.size - 1 + Object.keys(signers).filter((key) => key !== id).length + Object.keys(data).length;
}

export function spendable(account: Account, asset: StellarAsset): Exact {
  const reserve = asset === NATIVE ? BASE_RESERVE.times(Exact.of(2 + subentriesOf(account))) : ZERO;
  return (account.balances.get(asset) ?? ZERO).minus(reserve);
}

/**
 * Weighs signatures as stellar-core does: in order, and only until a threshold is met, so that one too many is a fault.
 * The transaction needs its source's low threshold, a claim the low one and any other operation here the medium one.
 */
export function signatureFault(transaction: Transaction, accounts: ReadonlyMap<string, Account>): string | undefined {
  const hash = transaction.hash();
  const sources = [transaction.source, ...transaction.operations.map(({ source }) => source ?? transaction.source)];
  const signersOf = (id: string): Account["signers"] => accounts.get(id)?.signers ?? { [id]: 1 };
  const keys = [...new Set(sources.flatMap((source) => Object.keys(signersOf(extractBaseAddress(source)))))];
  const signedBy = transaction.signatures.map(({ signature }) =>
    keys.find((key) => Keypair.fromPublicKey(key).verify(hash, signature)),
  );
  const used = new Set<number>();

  function meets(address: string, level: "low" | "medium"): boolean {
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

  if (!meets(transaction.source, "low")) return "tx_bad_auth";
  for (const { type, source = transaction.source } of transaction.operations)
    if (!meets(source, type === "claimClaimableBalance" ? "low" : "medium")) return "op_bad_auth";
  return used.size < signedBy.length ? "tx_bad_auth_extra" : undefined;
}
