import fc from "fast-check";
import { expect, test } from "vitest";
import { afterProbe, unprobed } from "../../lib/catalog/domain-state.ts";
import { Snapshot } from "../../lib/catalog/snapshot.ts";
import { createComparer } from "../../lib/compare/comparer.ts";
import { readQuery } from "../../lib/compare/request.ts";
import { readConfig } from "../../lib/config.ts";
import { readTransferInfo } from "../../lib/stellar/info.ts";
import { readToml } from "../../lib/stellar/sep1.ts";
import { account, today, tomlFor } from "../support/mocks.ts";
import { D, PLACES, pricePair, rankPairs, RATES } from "./oracle.ts";

const config = readConfig({ STELLAR_NETWORK: "mainnet" });
const ASSET = `TOKEN:${account("issuer")}`;
const toml = readToml(tomlFor("https://anchor.example", { asset: ASSET }), config.network, false).value;

function stateOf({ id, fee, min, max, degraded }) {
  const terms = {
    TOKEN: {
      enabled: true,
      fee_fixed: fee?.fixed,
      fee_percent: fee?.percent,
      fee_minimum: fee?.minimum,
      min_amount: min,
      max_amount: max,
    },
  };
  const capabilities = { toml, sep24: readTransferInfo({ deposit: terms, withdraw: terms }, "").value };
  const good = afterProbe(unprobed(id), { toml, capabilities, defects: [] }, Date.now());
  return degraded ? afterProbe(good, { defects: [] }, Date.now()) : good;
}

/** The real engine over a snapshot. It is given no live prices, so a call would throw. */
function comparerOver(ramps) {
  const entries = ramps.map(({ id, type, currency, peg, margin, minutes, escrow, listed }) => {
    const country = type === "on-ramp" ? "US" : "MX";
    return {
      id,
      name: id,
      domain: id,
      type,
      country,
      currency,
      active: true,
      asset: ASSET,
      assetCurrency: peg,
      fxMarginPercent: margin,
      estimatedMinutes: minutes,
      escrow,
      ...listed,
    };
  });
  const rates = Object.entries(RATES).map(([quote, rate]) => ({ base: "USD", quote, rate, date: today() }));
  const stored = {
    entries,
    measuredMinutes: [],
    domains: ramps.map(stateOf),
    feeds: [{ key: "fx", rates, fetchedAt: 0 }],
  };
  const snapshot = new Snapshot(stored, { ...config, feedSources: [{ key: "fx", source: "fx" }] });
  const parts = {
    memory: { current: () => snapshot },
    refresher: { keepFresh: () => [] },
    rateKeeper: { keepFresh() {} },
    live: { sharing: (comparison) => comparison },
  };
  const comparer = createComparer({ config, runtime: { now: Date.now }, ...parts });
  return async (request) =>
    (await comparer.compare(readQuery({ origin: "US", destination: "MX", ...request }))).comparison;
}

const sometimes = (arbitrary, freq = 4) => fc.option(arbitrary, { nil: undefined, freq });
const rarely = (arbitrary) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, arbitrary);
const hundredths = (max) => fc.nat(max * 100).map((count) => D.div(count, 100).toFixed());
// Round numbers often, so that routes tie.
const price = (max) => fc.oneof(fc.constantFrom("0", "0.5", "1", "2"), hundredths(max));
const ramp = fc.record({
  fee: sometimes(
    fc.record({ fixed: price(5), percent: fc.oneof({ arbitrary: price(3), weight: 9 }, price(30)), minimum: price(6) }),
    7,
  ),
  margin: sometimes(price(3), 7),
  min: rarely(hundredths(300)),
  max: rarely(hundredths(3000)),
  minutes: sometimes(fc.constantFrom(1, 3, 5, 10, 20, 1440)),
  escrow: fc.boolean(),
  degraded: rarely(fc.constant(true)),
});
const currency = fc.constantFrom(...Object.keys(RATES));
const corridor = fc
  .record({
    ons: fc.array(ramp, { minLength: 1, maxLength: 9, size: "max" }),
    offs: fc.array(ramp, { minLength: 1, maxLength: 9, size: "max" }),
    currencies: fc.tuple(currency, currency, currency),
    dollars: fc.oneof(
      fc.constantFrom(100, 1000),
      fc.integer({ min: 100, max: 300_000 }).map((cents) => cents / 100),
    ),
    limit: fc.integer({ min: 1, max: 12 }),
    sort: fc.constantFrom("best", "cheapest", "fastest"),
  })
  .map(({ ons, offs, currencies: [sendCurrency, peg, receiveCurrency], dollars, limit, sort }) => ({
    ons: ons.map((terms, index) => ({ ...terms, id: `in-${index}`, type: "on-ramp", currency: sendCurrency, peg })),
    offs: offs.map((terms, index) => ({
      ...terms,
      id: `out-${index}`,
      type: "off-ramp",
      currency: receiveCurrency,
      peg,
    })),
    request: { sendCurrency, receiveCurrency, limit, sort },
    amountIn: (code) => D.mul(dollars, RATES[code]).toFixed(PLACES[code]),
  }));

const shownOf = ({ id, sendAmount, receivedAmount, feeAmount, exchangeRate, totalCostPercentage, score, risks }) => {
  return {
    id,
    sendAmount,
    receivedAmount,
    feeAmount,
    exchangeRate,
    totalCostPercentage,
    score,
    risks: risks.toSorted(),
  };
};

function forAllCorridors(seed, numRuns, check) {
  const property = fc.asyncProperty(corridor, (drawn) => check(drawn, comparerOver([...drawn.ons, ...drawn.offs])));
  return fc.assert(property, { seed, numRuns });
}

test("published terms give the same top routes and exclusions as a search of every pair", () =>
  forAllCorridors(11, 500, async ({ ons, offs, request, amountIn }, compare) => {
    const amount = amountIn(request.sendCurrency);
    const { routes, meta } = await compare({ ...request, amount });
    const pairs = ons.flatMap((on) => offs.flatMap((off) => pricePair(on, off, amount) ?? []));
    expect(routes.map(shownOf)).toEqual(rankPairs(pairs, request.sort).slice(0, request.limit));

    const excluded = meta.excluded.map(({ anchorId }) => anchorId);
    const unused = offs.filter((off) => !pairs.some((pair) => pair.off === off)).map(({ id }) => id);
    const anyDelivers = ons.some(({ id }) => !excluded.includes(id));
    expect(excluded.filter((id) => id.startsWith("out")).sort()).toEqual(anyDelivers ? unused : []);
    expect(pairs.filter(({ on }) => excluded.includes(on.id))).toEqual([]);
  }));

test("each leg starts with what the last one delivered, and rounding never favours the payout", () =>
  forAllCorridors(12, 200, async ({ ons, offs, request, amountIn }, compare) => {
    const amount = amountIn(request.sendCurrency);
    for (const { legs, originAnchor, destinationAnchor } of (await compare({ ...request, amount })).routes) {
      expect(new D(legs[0].from.amount).eq(amount)).toBe(true);
      expect(legs[1].from).toEqual(legs[0].to);
      const { first, last } = pricePair(
        ons.find(({ id }) => id === originAnchor.id),
        offs.find(({ id }) => id === destinationAnchor.id),
        amount,
      );
      for (const [shown, exact, places] of [
        [legs[0], first, 7],
        [legs[1], last, PLACES[request.receiveCurrency]],
      ]) {
        const lost = exact.unrounded.minus(shown.to.amount);
        expect(lost.gte(0) && lost.lt(`1e-${places}`)).toBe(true);
      }
    }
  }));

test("sending a route's sendAmount delivers receiveAmount, and one minor unit less does not", async () => {
  let checked = 0;
  await forAllCorridors(13, 300, async ({ ons, offs, request, amountIn }, compare) => {
    const receiveAmount = amountIn(request.receiveCurrency);
    for (const route of (await compare({ ...request, receiveAmount })).routes) {
      const pair = [
        ons.find(({ id }) => id === route.originAnchor.id),
        offs.find(({ id }) => id === route.destinationAnchor.id),
      ];
      const delivered = (sent) => pricePair(...pair, sent)?.received ?? new D(0);
      expect(delivered(route.sendAmount).toNumber()).toBe(route.receivedAmount);
      expect(delivered(route.sendAmount).gte(receiveAmount)).toBe(true);
      expect(delivered(D.sub(route.sendAmount, `1e-${PLACES[request.sendCurrency]}`)).lt(receiveAmount)).toBe(true);
      checked++;
    }
  });
  expect(checked).toBeGreaterThan(1000);
});

test("receiveAmount finds the same top routes as asking for every pair alone", () =>
  forAllCorridors(14, 120, async ({ ons, offs, request, amountIn }, compare) => {
    const asked = { ...request, receiveAmount: amountIn(request.receiveCurrency) };
    const pairs = [];
    for (const on of ons) {
      for (const off of offs) {
        const excludeAnchors = [...ons, ...offs].filter((other) => other !== on && other !== off).map(({ id }) => id);
        const [route] = (await compare({ ...asked, excludeAnchors })).routes;
        if (route)
          pairs.push({
            ...pricePair(on, off, route.sendAmount),
            asked: route.risks.includes("raised_to_minimum") && asked.receiveAmount,
          });
      }
    }
    expect((await compare(asked)).routes.map(shownOf)).toEqual(rankPairs(pairs, request.sort).slice(0, request.limit));
  }));

test("without a mid-market rate, cost is measured against the best route", async () => {
  const base = { currency: "GHS", peg: "GHS" };
  const free = { fixed: "0", percent: "0", minimum: "0" };
  const compare = comparerOver([
    { ...base, id: "in", type: "on-ramp", fee: free, currency: "USD", peg: "USD" },
    { ...base, id: "a", type: "off-ramp", fee: { ...free, percent: "50" } },
    { ...base, id: "b", type: "off-ramp", fee: { ...free, percent: "51" } },
  ]);
  const { routes } = await compare({ amount: 100, receiveCurrency: "GHS" });
  expect(routes).toMatchObject([
    { score: 100, midMarketRate: null, totalCostPercentage: null, risks: [] },
    { score: 80 },
  ]);
});
