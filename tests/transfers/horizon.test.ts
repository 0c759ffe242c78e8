// The sandbox's Horizon is read here by the Stellar SDK's own client, so that the service is not what judges it.
import { Account, Asset, Claimant, Horizon, Memo, Operation, TransactionBuilder } from "@stellar/stellar-sdk";
import { expect, onTestFinished, test } from "vitest";
import { NETWORK, TOKENS } from "../../sandbox/cast.ts";
import { startServer } from "../../sandbox/http.ts";
import { keyFor } from "../../sandbox/keys.ts";
import { horizonRoutes } from "../../sandbox/ledger/horizon.ts";
import { SandboxLedger } from "../../sandbox/ledger/ledger.ts";

const [payer, payee, second, third] = ["payer", "payee", "second", "third"].map(keyFor);
const [from, to] = [payer.publicKey(), payee.publicKey()];
const [usdc, mxnt] = [TOKENS.USDC, TOKENS.MXNT].map(({ asset }) => new Asset(...asset.split(":").slice(1)));
const pay = (amount) => Operation.payment({ destination: to, asset: usdc, amount });
const park = (amount) => Operation.createClaimableBalance({ asset: usdc, amount, claimants: [new Claimant(to)] });

async function network() {
  const clock = { time: Date.now() };
  const ledger = new SandboxLedger(() => clock.time);
  const switches = { timeouts: [] };
  const server = await startServer(
    0,
    horizonRoutes(ledger, switches, () => clock.time),
  );
  onTestFinished(() => server.close());
  for (const id of [from, to])
    for (const asset of ["stellar:native", TOKENS.USDC.asset, TOKENS.MXNT.asset]) ledger.mint(id, asset, "100");
  const horizon = new Horizon.Server(server.url, { allowHttp: true });
  /** Gives "applied", or the result codes, or the status. */
  async function submit(operations, keys = [payer], fee = "100") {
    const source = new Account(from, String(ledger.book.accounts.get(from).sequence));
    const builder = new TransactionBuilder(source, { fee, networkPassphrase: NETWORK.passphrase }).setTimeout(0);
    for (const operation of operations) builder.addOperation(operation);
    const transaction = builder.build();
    transaction.sign(...keys);
    const body = new URLSearchParams({ tx: transaction.toXdr() });
    const answer = await (await fetch(`${server.url}/transactions`, { method: "POST", body })).json();
    return answer.successful ? "applied" : (answer.extras?.result_codes ?? answer.status);
  }
  return { clock, ledger, switches, horizon, submit, held: (id) => String(ledger.balanceOf(id, TOKENS.USDC.asset)) };
}

test("signatures are weighed against the low and the medium threshold", async () => {
  const { ledger, submit } = await network();
  const signers = { [from]: 1, [second.publicKey()]: 2, [third.publicKey()]: 1 };
  ledger.configure(from, { signers, thresholds: { low: 2, medium: 3, high: 4 } });
  expect(await submit([pay("1")], [payer, payer])).toEqual({ transaction: "tx_bad_auth" });
  expect(await submit([pay("1")], [second])).toEqual({ transaction: "tx_failed", operations: ["op_bad_auth"] });
  expect(await submit([pay("1")], [payer, second, third])).toEqual({ transaction: "tx_bad_auth_extra" });
  expect(await submit([pay("1")], [third, second])).toBe("applied");
});

test("an unauthorised trustline neither sends nor receives, and a failure undoes its whole transaction", async () => {
  const { ledger, horizon, submit, held } = await network();
  ledger.configure(to, { unauthorized: [TOKENS.USDC.asset], data: { "config.memo_required": "1" } });
  expect((await submit([park("5"), pay("1")])).operations).toEqual(["op_success", "op_not_authorized"]);
  expect([held(from), ledger.book.claimables.size]).toEqual(["100", 0]);
  expect(() => ledger.run(payee, Operation.payment({ destination: from, asset: usdc, amount: "1" }))).toThrow(
    "op_src_not_authorized",
  );
  const { balances, data } = await (await fetch(`${horizon.serverURL}accounts/${to}`)).json();
  expect([balances[1].is_authorized, data]).toEqual([false, { "config.memo_required": "MQ==" }]);
});

test("an account's payments come in pages, with their transactions", async () => {
  const { ledger, horizon } = await network();
  ledger.run(payer, [pay("1"), park("9"), pay("2")], Memo.id("7"));
  ledger.run(payer, pay("3"));
  const ask = async (cursor) =>
    (await fetch(`${horizon.serverURL}accounts/${to}/payments?join=transactions&order=desc&limit=2&cursor=${cursor}`))
      .json()
      .then(({ _embedded: { records } }) => records);
  const first = await ask("");
  const all = [...first, ...(await ask(first[1].paging_token))];
  expect(all.map(({ amount, transaction }) => [amount, transaction.memo])).toEqual([
    ["3.0000000", undefined],
    ["2.0000000", "7"],
    ["1.0000000", "7"],
  ]);
});

test("a claimable balance has its real id, and its history outlives the claim", async () => {
  const { ledger, horizon, switches, clock, held } = await network();
  const hash = ledger.run(payer, [park("1"), park("2")]);
  const { envelope_xdr: envelope } = await horizon.transactions().transaction(hash).call();
  const id = TransactionBuilder.fromXdr(envelope, NETWORK.passphrase).getClaimableBalanceId(1);
  const amount = () =>
    horizon
      .claimableBalances()
      .claimableBalance(id)
      .call()
      .then(
        (found) => found.amount,
        () => "absent",
      );
  switches.missesOnce = ["/claimable_balances/"];
  expect([await amount(), await amount()]).toEqual(["absent", "2.0000000"]);

  clock.time += 60_000;
  switches.lagMs = 30_000;
  ledger.run(payee, Operation.claimClaimableBalance({ balanceId: id }));
  const shown = async () => [await amount(), (await horizon.loadAccount(to)).balances[1].balance];
  expect([held(to), ...(await shown())]).toEqual(["102", "2.0000000", "100.0000000"]);
  clock.time += 30_000;
  expect(await shown()).toEqual(["absent", "102.0000000"]);
  const { records } = await horizon.operations().forClaimableBalance(id).call();
  expect(records).toMatchObject([{ type: "create_claimable_balance" }, { claimant: to, balance_id: id }]);
});

test("a low bid times out in a surge", async () => {
  const { ledger, horizon, submit } = await network();
  ledger.goingFee = 5000;
  expect((await horizon.feeStats()).fee_charged.p50).toBe("5000");
  expect([await submit([pay("1")], [payer], "4999"), await submit([pay("1")], [payer], "5000")]).toEqual([
    504,
    "applied",
  ]);
});

test("a path can be the best that is listed and still fail", async () => {
  const { ledger, horizon, submit } = await network();
  ledger.book.detours.push({ through: "stellar:native", worsePercent: "-0.16", failsWith: "op_too_few_offers" });
  const { records } = await horizon.strictSendPaths(usdc, "10", [mxnt]).call();
  expect(records.map(({ path }) => path.length)).toEqual([1, 0]);
  expect(records[0].destination_amount / records[1].destination_amount).toBeCloseTo(1.0016, 5);
  const terms = { destination: to, sendAsset: usdc, sendAmount: "10", destAsset: mxnt, destMin: "1" };
  const convert = (path) => submit([Operation.pathPaymentStrictSend({ ...terms, path })]);
  expect([(await convert([Asset.native()])).operations, await convert([])]).toEqual([["op_too_few_offers"], "applied"]);
});
