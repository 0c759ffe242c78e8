import { Asset, Memo, Operation } from "@stellar/stellar-sdk";
import { expect, test } from "vitest";
import { nameOf } from "../../lib/money/asset.ts";
import { sandboxService } from "../support/service.ts";
import { at, decode, isPayment, newWallet, ROUTES, USDC } from "../support/wallet.ts";

test("a payment by hand that lands just after the history was read leaves the offer unable to land", async () => {
  // Without callbacks, the request that reads the history is the one that builds the offer.
  const service = await sandboxService({ env: { PUBLIC_URL: "" } });
  const { ledger, anchors } = service.sandbox;
  const wallet = await newWallet(service, ROUTES.cashOut);
  ledger.mint(wallet.account, USDC, "1000");
  ledger.mint(wallet.account, "stellar:native", "10");
  await wallet.until(at("open_url"));
  // The anchor does not notice the payment, so only the ledger can show it.
  wallet.ticketAt("axolotl").isWatched = false;

  const { code, issuer } = nameOf(USDC);
  const destination = anchors.get("axolotl").teller.treasury.publicKey();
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
