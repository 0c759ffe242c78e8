import { Keypair } from "@stellar/stellar-sdk";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { Exact } from "../../lib/money/exact.ts";
import { buildTransaction } from "../../lib/stellar/transactions.ts";
import { launchBrowser } from "../support/browser.ts";

test("checkStep bundles for a browser, and reads a payment there", async () => {
  const account = Keypair.random().publicKey();
  const action = { kind: "pay", to: account, asset: "stellar:native", amount: Exact.of(5) };
  const terms = { passphrase: "A test network", account, sequence: "1", feeStroops: 100, validFrom: 0, action };
  const xdr = buildTransaction({ ...terms, validUntil: Date.now() }).toXdr();
  const step = { type: "sign_transaction", purpose: "payment", xdr, networkPassphrase: terms.passphrase };
  const { outputFiles } = await build({
    entryPoints: ["lib/verify/index.ts"],
    bundle: true,
    globalName: "verify",
    write: false,
  });

  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.addScriptTag({ content: outputFiles[0].text });
  const check = (amount) =>
    page.evaluate((args) => verify.checkStep(...args), [step, { account, maxSpend: { asset: "XLM", amount } }]);
  await expect(check("5")).resolves.toBeUndefined();
  await expect(check("4.9999999")).rejects.toThrow("can spend 5 XLM");
});
