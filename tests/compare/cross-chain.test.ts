import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { feeOn, leastBurnFor, readFeeRates } from "../../lib/cctp/fees.ts";
import { sendChainOf } from "../../lib/compare/send-chain.ts";
import { readQuery } from "../../lib/compare/request.ts";
import { readConfig } from "../../lib/config.ts";
import { Exact } from "../../lib/money/exact.ts";
import { account, answer, mockAnchor, mockServer, NEVER, priceAt, USDC } from "../support/mocks.ts";
import { serviceWith } from "../support/service.ts";

const FEES = "/v2/burn/USDC/fees/6/27";
const ON_BASE = "base:USDC:0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913";
const FROM_BASE = { sendAsset: "USDC", sendChain: "base", destination: "MX" };
const TO_WALLET = { destination: undefined, receiveAsset: "USDC" };
const feesOf = (fast, standard = 0) => [
  { finalityThreshold: 1000, minimumFee: fast },
  { finalityThreshold: 2000, minimumFee: standard },
];

async function start(anchors) {
  const circle = await mockServer({ [FEES]: feesOf(1.3) });
  onTestFinished(() => circle.stop());
  const env = { EVM_RPC_URLS: `base=${circle.url}/evm`, STELLAR_RPC_URL: circle.url, CCTP_API_URL: `${circle.url}/` };
  const service = await serviceWith(anchors, { env });
  service.clock.freeze();
  const post = async (body) => (await service.send("/api/compare-routes", body)).body;
  return { ...service, circle, post, ask: (request) => post({ ...FROM_BASE, ...request }) };
}

test("the fee is rounded down, and no smaller burn delivers what is wanted", () => {
  const units = fc.oneof(fc.bigInt(1n, 100_000n), fc.bigInt(1n, 10n ** 18n));
  const property = fc.property(units, fc.integer({ min: 0, max: 99_999 }), (amount, tenths) => {
    const [{ share }] = readFeeRates(feesOf(tenths / 10), "");
    const fee = (burnt) => (burnt * BigInt(tenths)) / 100_000n;
    expect(feeOn(Exact.units(amount, 6), share).toString()).toBe(Exact.units(fee(amount), 6).toString());
    const least = BigInt(leastBurnFor(Exact.units(amount, 7), share).times(Exact.of(1e6)).toString());
    const arriving = (burnt) => (burnt - fee(burnt)) * 10n;
    expect([arriving(least) >= amount, arriving(least - 1n) >= amount]).toEqual([true, false]);
  });
  fc.assert(property, { seed: 27, numRuns: 500 });
});

test("prices the leg, and gives each route the method that scores better", async () => {
  const pesos = { currency: "MXN", price: priceAt("0.0625", "1") };
  const { ask, post, circle, anchors } = await start([
    mockAnchor("quick", "off-ramp", { ...pesos, entry: { estimatedMinutes: 5 } }),
    mockAnchor("slow", "off-ramp", { ...pesos, entry: { estimatedMinutes: 600 } }),
    mockAnchor("token", "off-ramp", { currency: "MXN", asset: `MXNT:${account("mxnt")}`, peg: "MXN" }),
  ]);
  const rowsOf = ({ routes }) =>
    Object.fromEntries(
      routes.map((route) => [
        route.destinationAnchor.id,
        [route.legs[0].method, route.sendAmount, route.receivedAmount, route.estimatedMinutes],
      ]),
    );
  const plain = await post({ ...FROM_BASE, sendChain: undefined, amount: 1000 });
  expect(circle.calls).toEqual([]);

  const sent = await ask({ amount: 1000 });
  expect(rowsOf(sent)).toEqual({
    quick: ["fast", 1000, 15981.92, 6],
    slow: ["standard", 1000, 15984, 620],
    token: ["standard", 1000, 17910, null],
  });
  expect(sent.meta).toMatchObject({ sendChain: "base", gasIncluded: false, sendCurrency: "USD", excluded: [] });
  expect(sent.routes[0].legs.map(({ kind }) => kind)).toEqual(["cross-chain", "bridge", "off-ramp"]);
  expect(new Set([...plain.routes, ...sent.routes].map(({ id }) => id)).size).toBe(6);
  expect(sent.routes.find(({ id }) => id.endsWith("quick"))).toMatchObject({ originAnchor: null, feeAmount: 1.13 });
  expect(anchors[0].callsTo("/sep38/price").map(({ query }) => query.sell_amount)).toContain("999.87");

  expect(rowsOf(await ask({ receiveAmount: 15984 }))).toMatchObject({
    quick: ["fast", 1000.130016, 15984, 6],
    slow: ["standard", 1000, 15984, 620],
  });
  expect(rowsOf(await ask({ amount: 1000, fundingMethod: "Standard" })).quick).toEqual(["standard", 1000, 15984, 25]);

  const { results } = await post({
    requests: [
      { ...FROM_BASE, ...TO_WALLET, amount: "12.345678" },
      { ...FROM_BASE, ...TO_WALLET, receiveAmount: "0.0000001" },
      { ...FROM_BASE, sendChain: "Celo", amount: 1 },
    ],
  });
  expect(results[0].routes[0].legs).toMatchObject([
    {
      source: "cctp",
      from: { asset: ON_BASE, amount: "12.345678" },
      to: { asset: `stellar:${USDC}`, amount: "12.344074" },
      fee: { asset: ON_BASE, amount: "0.001604" },
      note: "Gas on Base is not in the price.",
    },
  ]);
  expect(results[1].routes[0].sendAmount).toBe(0.000001);
  expect(results[2]).toMatchObject({ code: "chain_unsupported", error: expect.stringMatching(/serve Celo/) });
  expect(circle.calls).toHaveLength(1);
});

test("has no route without a fee, asks afresh for a transfer, and backs off after a 429", async () => {
  const { ask, app, circle, clock } = await start([]);
  const request = { ...TO_WALLET, amount: 100 };
  const answering = (given, more) => {
    circle.routes[FEES] = given;
    clock.advance(60_000);
    return ask({ ...request, ...more });
  };
  const [[{ id }]] = await Promise.all([1, 2, 3].map(async () => (await ask(request)).routes));
  expect(circle.calls).toHaveLength(1);
  circle.routes[FEES] = feesOf(2);
  const { priced } = await app.comparer.compare(readQuery({ ...FROM_BASE, ...request }), id);
  expect(priced[0].received.toString()).toBe("99.98");

  for (const given of [answer(500, {}), {}, feesOf(null, ""), feesOf(-1, 10_000)]) {
    const { routes, meta } = await answering(given);
    expect([routes, meta.noRouteReason]).toEqual([[], expect.stringMatching(/^Circle did not say/)]);
  }
  expect((await answering(feesOf(null))).routes[0].legs[0].method).toBe("standard");
  expect((await ask({ ...request, fundingMethod: "fast" })).meta.noRouteReason).toMatch(/no fee for a fast/);

  await answering(answer(429, {}, { "retry-after": "100" }));
  circle.calls.length = 0;
  expect([(await answering(feesOf(1))).routes, circle.calls]).toEqual([[], []]);
  expect((await answering(feesOf(1))).routes).toHaveLength(1);
  expect((await answering(NEVER, { deadlineMs: 50 })).routes).toEqual([]);
});

test("says why a chain or a request cannot be served", () => {
  const setUp = {
    STELLAR_NETWORK: "mainnet",
    EVM_RPC_URLS: "base=http://127.0.0.1/?key=a",
    STELLAR_RPC_URL: "http://127.0.0.1",
  };
  const chainFor =
    (name, env, code = "USDC") =>
    () =>
      sendChainOf(name, { code }, readConfig({ ...setUp, ...env }));
  expect(chainFor("base")()).not.toHaveProperty("rpcUrl");
  expect(chainFor("base", { EVM_RPC_URLS: "" })).toThrow(/not set up Base/);
  expect(chainFor("base", { STELLAR_RPC_URL: "" })).toThrow(/not set up Base/);
  expect(chainFor("base", { STELLAR_NETWORK: "testnet" })).toThrow(/leads to Stellar's mainnet/);
  expect(chainFor("base-sepolia")).toThrow(/leads to Stellar's testnet/);
  expect(chainFor("bsae")).toThrow(/no chain named "bsae". sendChain may be: base/);
  expect(chainFor("base", {}, "EURC")).toThrow(/Circle's USDC/);
  expect(chainFor("base", { EVM_RPC_URLS: "http://127.0.0.1" })).toThrow(/chain=URL/);

  const reading = (fields) => () => readQuery({ ...FROM_BASE, amount: 1, ...fields });
  expect(reading({ amount: "1.0000001" })).toThrow(/more decimals than the 6/);
  expect(reading({ fundingMethod: "wire" })).toThrow(/fast or standard/);
  expect(reading({ sendAsset: undefined, origin: "US" })).toThrow(/needs sendAsset/);
});
