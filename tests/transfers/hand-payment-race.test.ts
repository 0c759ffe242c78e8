import { Asset, Memo, Operation } from "@stellar/stellar-sdk";
import { expect, test } from "vitest";
import { nameOf } from "../../lib/money/asset.ts";
import { at, decode, isPayment, USDC } from "../support/wallet.ts";
import { setUp } from "./set-up.ts";

test("a payment by hand that lands just after the history was read leaves the offer unable to land", async () => {
  const { service, anchor, ledger, wallet } = await setUp("cashOut");
  ledger.mint(wallet.account, USDC, "1000");
  ledger.mint(wallet.account, "stellar:native", "10");
  await wallet.until(at("open_url"));
  // The anchor does not notice the payment, so only the ledger can show it.
  wallet.ticketAt("axolotl").isWatched = false;

  const { code, issuer } = nameOf(USDC);
  const destination = anchor.teller.treasury.publicKey();
  const payment = Operation.payment({ destination, asset: new Asset(code, issuer), amount: "100" });
  const { outbound } = service.app;
  const { send } = outbound;
  outbound.send = async (request) => {
    const reply = await send(request);
    if (request.url.includes(`/accounts/${destination}/payments`) && wallet.payments().length === 0)
      ledger.run(wallet.key, payment, Memo.id(wallet.ticketAt("axolotl").memo.value));
    return reply;
  };
  const { next } = await wallet.until(isPayment);

  expect(ledger.submit(decode(wallet.user.sign(next)))).toBe("tx_bad_seq");
  await wallet.until(({ fundsLocation }) => fundsLocation === "off-ramp");
  expect(wallet.payments()).toHaveLength(1);
});
