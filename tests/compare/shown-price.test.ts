import { expect, test } from "vitest";
import { readQuery } from "../../lib/compare/request.ts";
import { sandboxService } from "../support/service.ts";
import { newWallet, PATH, ROUTES } from "../support/wallet.ts";

const BRIDGED = "route-heron-us-in+nopal-mx-out";

test("on a still market, a bridged route pays what it showed, without a question", async () => {
  const service = await sandboxService();
  for (const given of [{ amount: 200 }, { amount: "77.77" }, { receiveAmount: 3000 }]) {
    const wallet = await newWallet(service, [{ origin: "US", destination: "MX", ...given }, BRIDGED], { slack: 1 });
    const { status, payout } = await wallet.until();
    expect([status, wallet.steps.filter(({ type }) => type === "confirm_price")]).toEqual(["completed", []]);
    // Under a cent of the peso token stays in the account.
    expect(Math.abs(Number(payout.amount) - wallet.route.receivedAmount)).toBeLessThan(0.015);
    expect(Number(payout.amount)).toBeGreaterThanOrEqual(given.receiveAmount ?? 0);
  }

  const wallet = await newWallet(service, ROUTES.sep24);
  const refused = await service.send(PATH, { ...wallet.body, minReceivedAmount: "1.700" }, { headers: wallet.headers });
  expect(refused.body).toMatchObject({ code: "invalid_request", field: "minReceivedAmount" });
});

test("an amount that may mean thousands is refused, unless it can be three decimals", () => {
  const amountOf = (request) => readQuery({ destination: "MX", ...request }).amount.toString();
  expect(() => amountOf({ origin: "CL", amount: "50.000" })).toThrow(/may mean thousands\. Write 50000/);
  expect(() => amountOf({ origin: "US", amount: " 1.500 " })).toThrow(/may mean thousands/);
  expect(() => amountOf({ origin: "US", receiveAmount: "999.000" })).toThrow(/^receiveAmount may mean thousands/);
  expect(amountOf({ origin: "KW", amount: "50.000" })).toBe("50");
  expect(amountOf({ sendAsset: "USDC", amount: "50.000" })).toBe("50");
  expect(amountOf({ origin: "US", amount: "1000.000" })).toBe("1000");
});
