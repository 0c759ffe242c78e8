import { expect, test } from "vitest";
import { Exact } from "../../lib/money/exact.ts";
import { sandboxService } from "../support/service.ts";

test("too small an amount is told the least that works, in the sender's currency", async () => {
  const { send } = await sandboxService();
  for (const [corridor, currency, unit] of [
    [{ origin: "US", destination: "MX" }, "USD", "0.01"],
    [{ origin: "DE", destination: "NG" }, "EUR", "0.01"],
    [{ origin: "US", destination: "BR" }, "USD", "0.01"],
    [{ sendAsset: "USDC", destination: "PH" }, "USDC", "0.0000001"],
  ]) {
    const compare = async (amount) => (await send("/api/compare-routes", { ...corridor, amount })).body;
    const { leastAmount, noRouteReason } = (await compare("0.01")).meta;
    expect(leastAmount.currency).toBe(currency);
    expect(noRouteReason).toContain(`at least ${leastAmount.amount} ${leastAmount.currency}`);
    const found = await compare(Number(leastAmount.amount));
    expect([found.routes.length > 0, found.meta.leastAmount]).toEqual([true, undefined]);
    expect((await compare(Exact.of(leastAmount.amount).minus(Exact.of(unit)).toNumber())).routes).toEqual([]);
  }
});
