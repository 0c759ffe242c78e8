// The sources that need a token, against an oracle that prices every pair and method and searches cent by cent.
import { Decimal } from "decimal.js";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { lockedAnchor } from "../support/locked-anchor.ts";
import { answer, mockAnchor, mockServer, priceAt } from "../support/mocks.ts";
import { SECRETS, serviceWith } from "../support/service.ts";

const METHODS = ["bank", "cash"];
const cents = (max) => fc.nat(max * 100).map((count) => Decimal.div(count, 100).toFixed());
const deal = fc.record({ price: fc.integer({ min: 900, max: 1100 }).map((n) => String(n / 1000)), fee: cents(4) });
const tariff = fc.record({ bank: deal, cash: deal });
const market = fc.record({
  operator: tariff,
  login: tariff,
  fixedFee: cents(4),
  operatorIsWrong: fc.boolean(),
  method: fc.constantFrom(undefined, ...METHODS),
  amount: cents(2000).map((amount) => Decimal.add(amount, 20).toFixed()),
});

/** What each off-ramp pays for `sent`, after the on-ramp's fee of 1, and from which source. */
function oracle({ operator, login, fixedFee, operatorIsWrong, method }, sent) {
  const held = Decimal.sub(sent, 1);
  const paid = ({ price, fee }) => held.minus(fee).div(price).toDP(2, Decimal.ROUND_DOWN);
  const best = (deals) => Decimal.max(...(method ? [method] : METHODS).map((name) => paid(deals[name])));
  return {
    operator: operatorIsWrong ? ["sep24", held.minus(3)] : ["operator", best(operator)],
    login: ["sep38", best(login)],
    fee: ["fee-endpoint", held.minus(fixedFee)],
  };
}

function leastToSend(terms, id) {
  let [tooLittle, enough] = [0, 1_000_000];
  while (enough - tooLittle > 1) {
    const middle = Math.floor((tooLittle + enough) / 2);
    if (oracle(terms, Decimal.div(middle, 100))[id][1].gte(terms.amount)) enough = middle;
    else tooLittle = middle;
  }
  return enough / 100;
}

test("prices from a quote server and behind a login equal the oracle's, both ways and in a batch", async () => {
  let [terms] = fc.sample(market, { seed: 1, numRuns: 1 });
  const quoting = (name) => (query) => {
    const { price, fee } = terms[name][query.buy_delivery_method ?? "bank"];
    const quote = priceAt(price, fee)(query);
    return name === "operator" && terms.operatorIsWrong ? { ...quote, price: "7" } : quote;
  };
  const server = await mockServer({
    "/price": (query, { headers }) =>
      headers.authorization === "Bearer key" ? quoting("operator")(query) : answer(401, {}),
  });
  onTestFinished(server.stop);
  const { send } = await serviceWith(
    [
      mockAnchor("in", "on-ramp", { terms: { fee_fixed: 1 } }),
      mockAnchor("operator", "off-ramp", {
        terms: { fee_fixed: 3 },
        entry: { quoteServer: server.url, methods: METHODS },
      }),
      lockedAnchor("login", "off-ramp", { price: quoting("login"), methods: METHODS }),
      lockedAnchor("fee", "off-ramp", { fee: () => ({ fee: terms.fixedFee }), entry: { methods: METHODS } }),
    ],
    { env: { PRICE_REUSE_SECONDS: "0", ...SECRETS, QUOTE_SERVER_TOKENS: `${server.host}=key` } },
  );
  const byAnchor = ({ routes }, read) =>
    Object.fromEntries(routes.map((route) => [route.destinationAnchor.id, read(route)]));

  await fc.assert(
    fc.asyncProperty(market, async (drawn) => {
      terms = drawn;
      const { amount, method } = terms;
      const corridor = { origin: "US", destination: "MX", receiveCurrency: "USD", payoutMethod: method };
      const requests = [
        { ...corridor, amount },
        { ...corridor, receiveAmount: amount },
      ];
      const [forwards, backwards] = (await send("/api/compare-routes", { requests })).body.results;
      const expected = Object.entries(oracle(terms, amount));
      expect(byAnchor(forwards, ({ legs, receivedAmount }) => [legs[1].source, receivedAmount])).toEqual(
        Object.fromEntries(expected.map(([id, [source, paid]]) => [id, [source, paid.toNumber()]])),
      );
      expect(byAnchor(backwards, ({ sendAmount }) => sendAmount)).toEqual(
        Object.fromEntries(expected.map(([id]) => [id, leastToSend(terms, id)])),
      );
    }),
    { seed: 38, numRuns: 30 },
  );
});
