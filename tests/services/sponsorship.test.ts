import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Account, Asset, Operation, TransactionBuilder } from "@stellar/stellar-sdk";
import { expect, inject, onTestFinished, test } from "vitest";
import { NATIVE } from "../../lib/money/asset.ts";
import { startSandbox } from "../../sandbox/index.ts";
import { SPONSOR_SETTINGS } from "../../sandbox/sponsor.ts";
import { createPostgresDatabase } from "../support/postgres.ts";
import { launchServer, scratchFolder } from "../support/process.ts";
import { SECRETS } from "../support/service.ts";
import { at, decode, newWallet, ROUTES, USDC } from "../support/wallet.ts";
import { KNOWN, outlayOn, SPONSOR } from "../transfers/sponsor-books.ts";

const CAP = 100;

test("two instances on one PostgreSQL sponsor fifty people at once, and stop at the daily cap", async () => {
  const sandbox = await startSandbox();
  onTestFinished(() => sandbox.close());
  const { ledger } = sandbox;
  const { horizonUrl, fxUrl, catalog } = sandbox.addresses;
  const file = join(scratchFolder(), "catalog.json");
  writeFileSync(file, JSON.stringify(catalog.filter(({ id }) => id === "axolotl-mx-out")));
  const env = {
    ...SECRETS,
    ...SPONSOR_SETTINGS,
    RATE_LIMIT_PER_MINUTE: "0",
    CATALOG_FILE: file,
    STELLAR_HORIZON_URL: horizonUrl,
    FX_PROVIDER_URL: fxUrl,
    DATABASE_URL: await createPostgresDatabase(inject("postgresUrl")),
  };
  const servers = await Promise.all([launchServer(env), launchServer(env)]);
  let calls = 0;
  const service = { sandbox, send: (...args) => servers[calls++ % servers.length].send(...args) };
  async function crowdOf(size) {
    const wallets = [];
    while (wallets.length < size) wallets.push(await newWallet(service, ROUTES.cashOut, KNOWN));
    await Promise.all(wallets.map((wallet) => wallet.until(at("sign_challenge"))));
    return wallets;
  }
  /** Everyone moves in each round, so offers are open side by side. Gives the most that were. */
  async function openAccounts(wallets) {
    let mostOffers = 0;
    for (let round = 0; wallets.some(({ transfer }) => transfer.next.type !== "fund_account"); round++) {
      expect(round).toBeLessThan(40);
      const moving = wallets.filter(({ transfer }) => transfer.next.type !== "fund_account");
      await Promise.all(moving.map((wallet) => wallet.step()));
      mostOffers = Math.max(mostOffers, wallets.filter(({ transfer }) => transfer.next.purpose).length);
    }
    return mostOffers;
  }

  const [first, ...others] = await crowdOf(50);
  const { stepId, xdr, networkPassphrase } = (await first.until(at("sign_transaction"))).next;
  const theft = Operation.payment({ source: SPONSOR, destination: first.account, asset: Asset.native(), amount: "9" });
  const sponsorsOwn = new Account(SPONSOR, String(ledger.book.accounts.get(SPONSOR).sequence));
  const outlayBefore = outlayOn(ledger);
  for (const builder of [
    TransactionBuilder.cloneFrom(decode(xdr)).addOperation(theft),
    TransactionBuilder.cloneFrom(decode(xdr), { fee: "900000" }),
    new TransactionBuilder(sponsorsOwn, { fee: "100", networkPassphrase }).addOperation(theft).setTimeout(60),
  ]) {
    const signedXdr = first.user.sign({ xdr: builder.build().toXdr(), networkPassphrase });
    expect((await first.post({ stepId, signedXdr })).status).toBe(400);
  }
  expect(ledger.submit(decode(first.user.sign({ xdr, networkPassphrase })))).toMatch(/bad_auth|insufficient/);
  expect(outlayOn(ledger)).toBe(outlayBefore);

  const fifty = [first, ...others];
  expect(await openAccounts(fifty)).toBeGreaterThan(5);
  expect(fifty.map(({ transfer }) => transfer.next.asset)).toEqual(fifty.map(() => USDC));
  expect(fifty.map((wallet) => Number(wallet.balance(NATIVE)))).toEqual(fifty.map(() => 0));

  const latecomers = await crowdOf(20);
  await openAccounts(latecomers);
  const refused = latecomers.filter(({ transfer }) => transfer.next.asset === NATIVE);
  expect(refused.length).toBeGreaterThan(0);
  expect(refused.filter(({ account }) => ledger.book.accounts.has(account))).toEqual([]);
  expect(outlayOn(ledger)).toBeLessThanOrEqual(CAP);
  expect(outlayOn(ledger)).toBeGreaterThan(CAP - 1.6);

  for (const transfer of await Promise.all(fifty.map((wallet) => wallet.until())))
    expect(transfer.status).toBe("completed");
  expect(fifty.map((wallet) => wallet.payments().length)).toEqual(fifty.map(() => 1));
  expect(outlayOn(ledger)).toBeLessThanOrEqual(CAP);
}, 120_000);
