// The operations that make, remove and sponsor entries, each of which locks reserves.
import { Asset, extractBaseAddress } from "@stellar/stellar-sdk";
import { nameOf, NATIVE, stellarAsset, type StellarAsset } from "../../lib/money/asset.ts";
import { Exact, ZERO } from "../../lib/money/exact.ts";
import { assetFromSdk } from "../../lib/stellar/transactions.ts";
import { newAccount, reservesFor, spendable, type Account, type Entry } from "./account.ts";
import type { Book } from "./book.ts";
import { fail, type Effect, type OperationOf, type Setting } from "./operation.ts";
import { holds, predicateOf } from "./predicates.ts";

function requireReserves(account: Account): void {
  if (spendable(account, NATIVE).isBelow(ZERO)) fail("op_low_reserve");
}

function carry(book: Book, sponsorId: string, reserves: number): void {
  const sponsor = book.change(sponsorId) ?? fail("op_no_source_account");
  sponsor.sponsoring += reserves;
  if (reserves > 0) requireReserves(sponsor);
}

function release(book: Book, owner: Account, entry: Entry): void {
  const sponsor = owner.sponsors.get(entry);
  if (sponsor) carry(book, sponsor, -reservesFor(entry));
  owner.sponsors.delete(entry);
}

/** Puts an entry's reserves on its sponsor, or else on its owner. */
function reserve(book: Book, owner: Account, entry: Entry, sponsor: string | undefined): void {
  if (!sponsor || sponsor === owner.id) return requireReserves(owner);
  carry(book, sponsor, reservesFor(entry));
  owner.sponsors.set(entry, sponsor);
}

export function createAccount(book: Book, operation: OperationOf<"createAccount">, setting: Setting): Effect {
  const { destination, startingBalance } = operation;
  if (book.change(destination)) fail("op_already_exists");
  const account = newAccount(destination, setting.ledger, Exact.of(startingBalance));
  reserve(book, account, "account", setting.sponsorships.get(destination));
  book.debit(setting.from, NATIVE, Exact.of(startingBalance));
  book.accounts.set(destination, account);
  return {};
}

export function mergeAccount(book: Book, { destination }: OperationOf<"accountMerge">, setting: Setting): Effect {
  const { source, ledger, sponsorships } = setting;
  if (extractBaseAddress(destination) === source.id) fail("op_malformed");
  if (!book.change(destination)) fail("op_no_account");
  if (source.balances.size > 1 || Object.keys(source.data).length > 0) fail("op_has_sub_entries");
  if (source.sequence >= BigInt(ledger) << 32n) fail("op_seq_num_too_far");
  if (source.sponsoring > 0 || [...sponsorships.values()].includes(source.id)) fail("op_is_sponsor");
  book.credit(destination, NATIVE, source.balances.get(NATIVE) ?? ZERO);
  release(book, source, "account");
  book.accounts.delete(source.id);
  return {};
}

export function changeTrust(book: Book, operation: OperationOf<"changeTrust">, setting: Setting): Effect {
  const { source } = setting;
  const asset = operation.line instanceof Asset ? assetFromSdk(operation.line) : fail("op_not_supported");
  const [held, limit] = [source.balances.get(asset), Exact.of(operation.limit)];
  if (held ? limit.isBelow(held) : !limit.isPositive()) fail("op_invalid_limit");
  if (!limit.isPositive()) {
    release(book, source, asset);
    source.balances.delete(asset);
    source.unauthorized = source.unauthorized.filter((other) => other !== asset);
  } else if (!held) {
    source.balances.set(asset, ZERO);
    reserve(book, source, asset, setting.sponsorships.get(source.id));
    if (book.authRequired.has(asset)) source.unauthorized = [...source.unauthorized, asset];
  }
  return {};
}

/** Every issuer here may revoke. With no offers on this ledger, leave to keep liabilities is no leave at all. */
export function authorize(
  book: Book,
  operation: OperationOf<"setTrustLineFlags" | "allowTrust">,
  { source }: Setting,
): Effect {
  const [asset, authorized]: [StellarAsset, boolean | undefined] =
    operation.type === "allowTrust"
      ? [stellarAsset(operation.assetCode, source.id), Number(operation.authorize) === 1]
      : [assetFromSdk(operation.asset), operation.flags.authorized];
  if (nameOf(asset).issuer !== source.id || operation.trustor === source.id) fail("op_malformed");
  const trustor = book.change(operation.trustor);
  if (!trustor?.balances.has(asset)) fail("op_no_trust");
  if (authorized === undefined) return {};
  trustor.unauthorized = [...trustor.unauthorized.filter((other) => other !== asset), ...(authorized ? [] : [asset])];
  return {};
}

export function createBalance(book: Book, operation: OperationOf<"createClaimableBalance">, setting: Setting): Effect {
  const { source, sponsorships, closeSeconds } = setting;
  const claimants = operation.claimants.map(({ destination, predicate }) => ({
    destination,
    predicate: predicateOf(predicate, closeSeconds),
  }));
  if (new Set(claimants.map(({ destination }) => destination)).size < claimants.length) fail("op_malformed");
  const balance = {
    id: setting.newBalanceId(),
    asset: assetFromSdk(operation.asset),
    amount: Exact.of(operation.amount),
    claimants,
    sponsor: sponsorships.get(source.id) ?? source.id,
  };
  book.debit(source.id, balance.asset, balance.amount, "op");
  carry(book, balance.sponsor, claimants.length);
  book.setClaimable(balance.id, balance);
  return { balance };
}

export function claimBalance(book: Book, operation: OperationOf<"claimClaimableBalance">, setting: Setting): Effect {
  const { source, closeSeconds } = setting;
  const id = operation.balanceId;
  const claimable = book.claimables.get(id) ?? fail("op_does_not_exist");
  const claimant = claimable.claimants.find(({ destination }) => destination === source.id);
  if (!claimant || !holds(claimant.predicate, closeSeconds)) fail("op_cannot_claim");
  book.credit(source.id, claimable.asset, claimable.amount);
  carry(book, claimable.sponsor, -claimable.claimants.length);
  book.setClaimable(id, undefined);
  return { balance: { ...claimable, id } };
}

export function beginSponsoring(sponsoredId: string, { source, sponsorships }: Setting): Effect {
  if (sponsoredId === source.id) fail("op_malformed");
  if (sponsorships.has(sponsoredId)) fail("op_already_sponsored");
  if (sponsorships.has(source.id) || [...sponsorships.values()].includes(sponsoredId)) fail("op_recursive");
  sponsorships.set(sponsoredId, source.id);
  return {};
}

export function endSponsoring({ source, sponsorships }: Setting): Effect {
  const beginSponsor = sponsorships.get(source.id) ?? fail("op_not_sponsored");
  sponsorships.delete(source.id);
  return { beginSponsor };
}

/** The reserves go to whoever is sponsoring the operation's source, or else back to the entry's owner. */
export function revokeSponsorship(book: Book, ownerId: string, entry: Entry, setting: Setting): Effect {
  const owner = book.change(ownerId);
  if (!owner || (entry !== "account" && !owner.balances.has(entry))) fail("op_does_not_exist");
  if ((owner.sponsors.get(entry) ?? owner.id) !== setting.source.id) fail("op_not_sponsor");
  release(book, owner, entry);
  reserve(book, owner, entry, setting.sponsorships.get(setting.source.id));
  return {};
}

export function revokeBalanceSponsorship(book: Book, id: string, { source, sponsorships }: Setting): Effect {
  const claimable = book.claimables.get(id) ?? fail("op_does_not_exist");
  if (claimable.sponsor !== source.id) fail("op_not_sponsor");
  const balance = { ...claimable, id, sponsor: sponsorships.get(source.id) ?? fail("op_only_transferable") };
  carry(book, source.id, -claimable.claimants.length);
  carry(book, balance.sponsor, claimable.claimants.length);
  book.setClaimable(id, balance);
  return { balance };
}
