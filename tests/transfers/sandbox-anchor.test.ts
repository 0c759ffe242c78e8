// The parts of the SEPs that the sandbox's anchors serve for other wallets, and that the service never calls.
import { Keypair } from "@stellar/stellar-sdk";
import { afterAll, beforeAll, expect, test } from "vitest";
import { TOKENS } from "../../sandbox/cast.ts";
import { startSandbox } from "../../sandbox/index.ts";
import { sandboxUser } from "../../sandbox/user.ts";

let sandbox;
beforeAll(async () => void (sandbox = await startSandbox()));
afterAll(() => sandbox.close());

async function logIn(slug) {
  const key = Keypair.random();
  const headers = { "content-type": "application/json" };
  async function call(method, path, body?) {
    const response = await fetch(sandbox.anchors.get(slug).url + path, { method, headers, body: JSON.stringify(body) });
    return { code: response.status, ...(await response.json()) };
  }
  const { transaction, network_passphrase } = await call("GET", `/auth?account=${key.publicKey()}`);
  const signed = sandboxUser(key, "").sign({ xdr: transaction, networkPassphrase: network_passphrase });
  headers.authorization = `Bearer ${(await call("POST", "/auth", { transaction: signed })).token}`;
  return { call, account: key.publicKey() };
}

test("/transactions lists a customer's own, newest first, by kind and up to a limit", async () => {
  const { call } = await logIn("heron");
  const ids = [];
  for (const direction of ["deposit", "withdraw", "deposit"])
    ids.push((await call("POST", `/sep24/transactions/${direction}/interactive`, { asset_code: "USDC" })).id);
  const list = async (query, ask = call) =>
    (await ask("GET", `/sep24/transactions?asset_code=USDC${query}`)).transactions.map(({ id }) => id);
  expect(await list("")).toEqual(ids.toReversed());
  expect([await list("&kind=withdrawal"), await list("&limit=1")]).toEqual([[ids[1]], [ids[2]]]);
  expect(await list(`&paging_id=${ids[1]}`)).toEqual([ids[0]]);
  expect(await list("", (await logIn("heron")).call)).toEqual([]);
});

test("a one-time link opens a form that takes the amount, and then no longer works", async () => {
  const { call } = await logIn("ibex");
  const { id, url } = await call("POST", "/sep24/transactions/withdraw/interactive", { asset_code: "USDC" });
  const [, session] = /name="session" value="([^"]+)"/.exec(await (await fetch(url)).text());
  expect((await fetch(url)).status).toBe(403);
  await fetch(url, { method: "POST", body: new URLSearchParams({ action: "confirm", session, amount: "40" }) });
  const { transaction } = await call("GET", `/sep24/transaction?id=${id}`);
  expect(transaction).toMatchObject({ status: "pending_user_transfer_start", amount_in: "40" });
});

test("/prices lists what an asset buys", async () => {
  const { call } = await logIn("tucano");
  const { buy_assets } = await call("GET", `/sep38/prices?sell_asset=${TOKENS.USDC.asset}&sell_amount=100`);
  expect(buy_assets).toEqual([{ asset: "iso4217:BRL", price: (1 / (5.4 * 0.991)).toFixed(12), decimals: 2 }]);
});

test("DELETE /customer forgets a customer", async () => {
  const { call, account } = await logIn("tucano");
  await call("PUT", "/sep12/customer", { first_name: "Sample" });
  expect((await call("DELETE", `/sep12/customer/${account}`)).code).toBe(200);
  expect((await call("GET", "/sep12/customer")).fields).toHaveProperty("first_name");
  expect((await call("DELETE", `/sep12/customer/${account}`)).code).toBe(404);
});
