import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { startSandbox } from "../../sandbox/index.ts";
import { createPostgresDatabase } from "../support/postgres.ts";
import { launchServer, scratchFolder } from "../support/process.ts";
import { SECRETS } from "../support/service.ts";
import { at, isPayment, newWallet, ROUTES } from "../support/wallet.ts";
import { amountsPaid, fund, isPaid, offersTo } from "../transfers/by-hand.ts";

const USERS = 6;

test("two instances on one PostgreSQL never have two offers open on one account", async () => {
  const sandbox = await startSandbox();
  onTestFinished(() => sandbox.close());
  const { horizonUrl, fxUrl, catalog } = sandbox.addresses;
  const file = join(scratchFolder(), "catalog.json");
  writeFileSync(file, JSON.stringify(catalog.filter(({ id }) => id === "axolotl-mx-out")));
  const env = {
    ...SECRETS,
    CATALOG_FILE: file,
    STELLAR_HORIZON_URL: horizonUrl,
    FX_PROVIDER_URL: fxUrl,
    DATABASE_URL: await createPostgresDatabase(inject("postgresUrl")),
  };
  const servers = await Promise.all([launchServer(env), launchServer(env)]);

  const wallets = [];
  for (let index = 0; index < USERS; index++) {
    const service = { sandbox, send: servers[index % servers.length].send };
    wallets.push(await newWallet(service, ROUTES.cashOut, { key: wallets[0]?.key, memo: String(index + 1) }));
  }
  fund(sandbox.ledger, wallets[0].account, "1000");
  await Promise.all(wallets.map((wallet) => wallet.until(at("open_url"))));
  await Promise.all(wallets.map((wallet) => wallet.act()));
  // A slow Horizon keeps every instance between reading the account and storing its offer at the same time.
  sandbox.horizon.weather.latencyMs = 25;

  for (let paid = 0; paid < USERS; paid++) {
    const unpaid = wallets.filter(({ transfer }) => !isPaid(transfer));
    await Promise.all(unpaid.map((wallet) => wallet.poll()));
    const offered = unpaid.filter(({ transfer }) => isPayment(transfer));
    expect(offered).toHaveLength(1);
    await offered[0].until(isPaid);
  }
  expect(amountsPaid(wallets[0])).toEqual(wallets.map(() => "100"));
  expect(wallets.map((wallet) => offersTo(wallet).length)).toEqual(wallets.map(() => 1));
});
