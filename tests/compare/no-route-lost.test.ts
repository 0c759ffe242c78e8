import { describe, expect, test } from "vitest";
import { answer, mockAnchor, NEVER, priceAt } from "../support/mocks.ts";
import { reasonsIn, serviceWith } from "../support/service.ts";
import { free, out, peso, quoting } from "./mock-ramps.ts";

describe("no route is lost", () => {
  const charging = (fee_fixed, options = {}) =>
    mockAnchor(`in${fee_fixed}`, "on-ramp", { terms: { fee_fixed }, ...options });
  const idsOf = ({ routes }) => routes.map(({ id }) => id);

  test("to answers that come late, one after another", async () => {
    const late = [4, 3, 2, 1].map((fee) => charging(fee, { price: priceAt("1", String(fee)) }));
    const { compare, anchors } = await serviceWith([...late, charging(8), charging(9), quoting(priceAt("0.055"))], {
      env: { COMPARE_DEADLINE_MS: "4000" },
    });
    anchors.slice(0, 4).forEach((anchor, index) => (anchor.latencyMs = 1050 + 120 * index));
    expect(idsOf(await compare({ amount: 100 }))).toEqual([1, 2, 3, 4, 8, 9].map((fee) => `route-in${fee}+out`));
  });

  test("to a refusal that rests on a scaled answer", async () => {
    const { compare } = await serviceWith([
      mockAnchor("in", "on-ramp", { terms: { max_amount: 105 }, fee: { fee: 5 } }),
      out(),
    ]);
    for (const receiveAmount of [4, 100])
      expect((await compare({ receiveAmount })).routes).toMatchObject([{ sendAmount: receiveAmount + 5 }]);
  });

  test("to a quote that is bad only at a larger amount", async () => {
    const capped = (query) => priceAt("0.055")({ ...query, sell_amount: String(Math.min(96, query.sell_amount)) });
    expect(
      idsOf(await (await serviceWith([charging(0), charging(5), quoting(capped)])).compare({ amount: 100 })),
    ).toEqual(["route-in5+out"]);
  });

  test("to a hung quote before /fee, a hung /fee before a bridge, or a hung method beside a good one", async () => {
    const byMethod = (query) => (query.buy_delivery_method === "cash" ? NEVER() : priceAt("0.055")(query));
    const offs = [
      quoting(NEVER, { fee: { fee: 7 } }, "quote"),
      peso({ terms: {}, fee: NEVER }, "fee"),
      quoting(byMethod, { methods: ["cash", "SPEI"] }, "method"),
    ];
    const { compare } = await serviceWith([free(), ...offs]);
    const sourcesOf = async (request, only) => {
      const excludeAnchors = ["quote", "fee", "method"].filter((id) => id !== only);
      return (await compare({ ...request, excludeAnchors })).routes[0].legs.slice(1).map(({ source }) => source);
    };
    const found = [
      sourcesOf({ amount: 100 }, "quote"),
      sourcesOf({ receiveAmount: 500 }, "fee"),
      sourcesOf({ amount: 100, deadlineMs: 800 }, "method"),
    ];
    expect(await Promise.all(found)).toEqual([["fee-endpoint"], ["dex", "fallback"], ["sep38"]]);
  });

  test("to a quote server that keeps to its limits, or to the limits of a protocol that is not used", async () => {
    const within = (query) => {
      const quote = priceAt("0.05")(query);
      return query.context === "sep6" && quote.sell_amount >= 50 && quote.sell_amount <= 5000 ? quote : answer(400, {});
    };
    const limits = { min_amount: 50, max_amount: 5000 };
    const { compare } = await serviceWith([
      free(),
      quoting(within, { terms: null, sep6: limits }),
      quoting(within, { terms: { max_amount: 500 }, sep6: limits }, "both"),
    ]);
    expect((await compare({ receiveAmount: 10 })).routes).toMatchObject([{ sendAmount: 50 }]);
    expect(reasonsIn(await compare({ receiveAmount: 200_000 })).out).toBe("above_maximum");
    expect(idsOf(await compare({ amount: 1000 }))).toEqual(["route-in+both", "route-in+out"]);
  });

  test("to an earlier comparison's answer", async () => {
    const { compare, anchors, clock } = await serviceWith([free(), out({ terms: {}, fee: { fee: 1 } })]);
    await compare({ amount: 100 });
    anchors[1].routes["/sep24/fee"] = { fee: 5 };
    clock.advance(10_000);
    expect((await compare({ amount: 100 })).routes[0].receivedAmount).toBe(95);
  });
});
