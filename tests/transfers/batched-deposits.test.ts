import { Asset, Operation } from "@stellar/stellar-sdk";
import { expect, test } from "vitest";
import { nameOf } from "../../lib/money/asset.ts";
import { at, isPayment, newWallet, ROUTES, USDC } from "../support/wallet.ts";
import { setUp } from "./set-up.ts";

test("two deposits in one ledger transaction each reach their own transfer, though neither record names it", async () => {
  const { service, anchor, ledger, wallet: first } = await setUp("sep24", "heron");
  const [request, routeId] = ROUTES.sep24;
  const second = await newWallet(service, [{ ...request, amount: 300 }, routeId], { key: first.key });
  for (const wallet of [first, second]) await wallet.until(at("follow_instructions"));

  const { teller } = anchor;
  const tickets = [...teller.tickets.values()];
  const { code, issuer } = nameOf(USDC);
  const to = { destination: first.account, asset: new Asset(code, issuer) };
  ledger.run(
    teller.treasury,
    tickets.map(({ deal }) => Operation.payment({ ...to, amount: deal.buy.toString() })),
  );
  for (const ticket of tickets) teller.setStatus(ticket, "completed");
  service.clock.advance(5000);

  await first.until(isPayment);
  await second.until(({ fundsLocation }) => fundsLocation === "account");
  for (const wallet of [first, second]) expect((await wallet.until()).status).toBe("completed");
  expect(first.payments().map(({ amount }) => amount.toString())).toEqual(["99.7", "299.1"]);
});
