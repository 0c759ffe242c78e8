import { expect, onTestFinished, test } from "vitest";
import { alternativesRoutes } from "../../sandbox/alternatives.ts";
import { startServer } from "../../sandbox/http.ts";
import { answer, mockAnchor, mockServer, NEVER, today } from "../support/mocks.ts";
import { serviceWith } from "../support/service.ts";

async function serverWith(routes) {
  const server = await mockServer(routes);
  onTestFinished(() => server.stop());
  return server;
}
const ramps = () => [
  mockAnchor("in", "on-ramp"),
  mockAnchor("out", "off-ramp", { currency: "MXN", entry: { fxMarginPercent: 0 } }),
];

test("a leg takes the lower of two disputed rates, and a broken table costs only its own figure", async () => {
  const feeds = await serverWith({ "/a": { base: "USD", date: today(), rates: { MXN: 20 } } });
  const service = await serviceWith(ramps(), { env: { FX_PROVIDER_URL: `${feeds.url}/a ${feeds.url}/b` } });
  const priced = async () => {
    const [{ receivedAmount, risks }] = (await service.compare({ amount: 100 })).routes;
    return [receivedAmount, ...risks];
  };
  service.clock.advance(4000);
  expect(await priced()).toEqual([2000]);
  await service.settle();
  expect([feeds.callsTo("/a").length, feeds.callsTo("/b").length]).toEqual([1, 2]);

  for (const [mxn, date, expected] of [
    [19.5, today(), [2000]],
    [20.6, today(), [2000]],
    [20.61, today(), [2000, "rate_disputed"]],
    [19, today(), [1900, "rate_disputed"]],
    [0.0001, today(), [2000, "rate_disputed"]],
    [19, "2020-01-01", [2000]],
  ]) {
    feeds.routes["/b"] = { date, usd: { mxn } };
    await service.app.rateKeeper.refresh();
    expect(await priced(), `${mxn} on ${date}`).toEqual(expected);
  }
});

test("alternatives are read by country, shared, and dropped where absurd, broken or late", async () => {
  const quote = (receivedAmount, more) => ({ fee: 2, receivedAmount, dateCollected: "2026-01-02T03:04:05Z", ...more });
  const providers = [
    {
      name: "By country",
      quotes: [quote(1840, { sourceCountry: "EC" }), quote(1750, { sourceCountry: "US" }), quote(1700)],
    },
    { name: "Two prices", quotes: [quote(1810), quote(1800)] },
    { name: "Absurd", quotes: [quote(9e99), quote(18_000), quote(1), quote(-5), quote(1800, { fee: -1 }), null] },
    "nonsense",
  ];
  const feed = await serverWith({ "/v4": { providers } });
  const service = await serviceWith(ramps(), { env: { ALTERNATIVES_URL: `${feed.url}/v4?key=1` } });
  const request = { origin: "USA", destination: "MX", amount: 100 };
  const { results } = (await service.send("/api/compare-routes", { requests: [request, request] })).body;
  const asOf = "2026-01-02T03:04:05Z";
  expect(results[1].alternatives).toEqual([
    { name: "Two prices", receivedAmount: 1800, feeAmount: 2, totalCostPercentage: 2.7, asOf },
    { name: "By country", receivedAmount: 1750, feeAmount: 2, totalCostPercentage: 5.41, asOf },
  ]);
  const noRoute = await service.compare({ amount: 100, excludeAnchors: ["out"] });
  expect(noRoute).toMatchObject({ routes: [], alternatives: results[0].alternatives });
  expect(
    await service.compare({ origin: undefined, sendCurrency: undefined, sendAsset: "USDC", amount: 100 }),
  ).not.toHaveProperty("alternatives");
  expect(feed.calls.map(({ query }) => query)).toEqual([
    {
      key: "1",
      sourceCurrency: "USD",
      targetCurrency: "MXN",
      sendAmount: "100",
      sourceCountry: "US",
      targetCountry: "MX",
    },
  ]);

  service.clock.advance(61_000);
  for (const broken of [answer(500, {}), "<html>", { amount: 99, providers }, NEVER]) {
    feed.routes["/v4"] = broken;
    expect(await service.compare({ amount: 100, deadlineMs: 200 })).toMatchObject({ routes: [{}], alternatives: [] });
  }
});

test("the sandbox's alternatives for a fixed payout come with the least to send first", async () => {
  const feed = await startServer(0, alternativesRoutes(Date.now));
  onTestFinished(() => feed.close());
  const service = await serviceWith([], { env: { ALTERNATIVES_URL: `${feed.url}/v4/comparisons` } });
  const { alternatives } = await service.compare({ receiveAmount: 1850 });
  expect(alternatives.map(({ name, sendAmount, receivedAmount }) => [name, sendAmount, receivedAmount])).toEqual([
    ["Magpie Cash", 105.45, 1850],
    ["Albatross Transfer", 107.21, 1850],
    ["Walrus Bank", 128.63, 1850],
  ]);
});
