import { expect, onTestFinished, test } from "vitest";
import { readConfig } from "../../lib/config.ts";
import { answer, mockAnchor, mockServer, NEVER, priceAt } from "../support/mocks.ts";
import { reasonsIn, sandboxService, serviceWith } from "../support/service.ts";
import { isPayment, newWallet } from "../support/wallet.ts";
import { TRIPS } from "../transfers/awkward.ts";

async function quoteServer(price) {
  const server = await mockServer({ "/price": price });
  onTestFinished(server.stop);
  return server;
}
const tokensAt = (mock) => [...new Set(mock.calls.map(({ headers }) => headers.authorization))];

test("a quote server prices its entry, gets only its own token, and costs only its own figure", async () => {
  const [keyed, plain] = [await quoteServer(priceAt("0.05", "1")), await quoteServer(priceAt("0.0625"))];
  const offRamp = (id, server, price?) =>
    mockAnchor(id, "off-ramp", { currency: "MXN", price, entry: { quoteServer: server.url } });
  const { compare, anchors, logs, ops } = await serviceWith(
    [mockAnchor("in", "on-ramp"), offRamp("keyed", keyed, priceAt("0.064")), offRamp("plain", plain)],
    { env: { PRICE_REUSE_SECONDS: "0", QUOTE_SERVER_TOKENS: `other.example=wrong,${keyed.host}=c2VjcmV0==` } },
  );
  async function priced(request = {}) {
    const { routes } = await compare({ amount: 100, ...request });
    const rows = routes.map(({ legs: [, leg], destinationAnchor, risks }) => [
      destinationAnchor.id,
      [leg.source, leg.confidence, leg.to.amount, ...risks].join(" "),
    ]);
    return Object.fromEntries(rows);
  }
  expect(await priced()).toEqual({ keyed: "operator quoted 1980", plain: "operator quoted 1600" });
  expect(anchors[1].calls).toEqual([]);

  const passedOver = { keyed: "sep38 quoted 1562.5 quote_unavailable", plain: "operator quoted 1600" };
  const absurd = (query) => ({ ...priceAt("0.05")(query), buy_amount: "999999" });
  for (const broken of [absurd, answer(302, {}, { location: `${plain.url}/price` }), "<html>"]) {
    keyed.routes["/price"] = broken;
    expect(await priced()).toEqual(passedOver);
  }
  keyed.routes["/price"] = answer(400, { error: "not in the contract" });
  expect(reasonsIn(await compare({ amount: 100 }))).toEqual({ keyed: "quote_refused" });
  keyed.routes["/price"] = NEVER;
  expect(await priced({ deadlineMs: 600 })).toEqual(passedOver);

  expect([keyed, plain, anchors[1]].map(tokensAt)).toEqual([["Bearer c2VjcmV0=="], [undefined], [undefined]]);
  expect(JSON.stringify([logs, (await ops("export")).text])).not.toContain("c2VjcmV0");
});

test.each(["secret", "a.example=", "=secret", "https://a.example=secret"])("the setting refuses %s", (value) => {
  expect(() => readConfig({ QUOTE_SERVER_TOKENS: value })).toThrow(
    /^QUOTE_SERVER_TOKENS must list host=token pairs, separated by commas\.$/,
  );
});

test("a transfer does not promise an operator's price that the anchor will not pay", async () => {
  const server = await quoteServer(priceAt("0.05"));
  const service = await sandboxService();
  const entry = service.sandbox.addresses.catalog.find(({ id }) => id === "axolotl-mx-out");
  expect((await service.ops("import", [{ ...entry, quoteServer: server.url }])).body.updated).toBe(1);
  const wallet = await newWallet(service, TRIPS.pesos());
  const { next, route } = await wallet.until(
    (transfer) => isPayment(transfer) || transfer.next.type === "confirm_price",
  );
  expect(route.receivedAmount).toBe(2000);
  expect(next).toMatchObject({ type: "confirm_price", receive: { amount: "1802.12" } });
});
