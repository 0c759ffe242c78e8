import { readFile } from "node:fs/promises";
import { Asset, Keypair, Operation, TransactionBuilder } from "@stellar/stellar-sdk";
import { afterAll, expect, test } from "vitest";
import { NETWORK, TOKENS } from "../../sandbox/cast.ts";
import { launchBrowser } from "../support/browser.ts";
import { HOSTILE, openPage } from "../support/page.ts";
import { sandboxService } from "../support/service.ts";

const browser = await launchBrowser();
afterAll(() => browser.close());

async function linkTo(service, request, ...slugs) {
  const { routes } = (await service.send("/api/compare-routes", request)).body;
  const route = routes.find(({ id }) => slugs.every((slug) => id.includes(slug)));
  const query = { request: JSON.stringify(request), routeId: route.id, minReceivedAmount: route.receivedAmount };
  return `/send?${new URLSearchParams(query).toString()}`;
}

function userOf(page) {
  const heading = () => page.locator(".stage h2").innerText();
  const press = (name) => page.getByRole("button", { name, exact: true }).press("Enter");
  async function atAnchor(link, button) {
    const [tab] = await Promise.all([
      page.context().waitForEvent("page"),
      page.getByRole("link", { name: link }).click(),
    ]);
    await tab.getByRole("button", { name: button }).click();
    await tab.waitForLoadState();
    await tab.close();
  }
  async function fillIn() {
    for (const input of await page.locator(".stage input").all()) {
      const type = await input.getAttribute("type");
      if (type === "file")
        await input.setInputFiles({ name: "id.png", mimeType: "image/png", buffer: Buffer.of(0, 255) });
      else await input.fill(type === "date" ? "1990-01-01" : "sample");
    }
    for (const select of await page.locator(".stage select").all()) await select.selectOption({ index: 1 });
    await press("Send details");
  }
  const habits = [
    [/^Log in/, () => press("Log in")],
    [/^Add /, () => press("Add it from the friendbot")],
    [/^Let your/, () => press("Sign")],
    [/^Continue at/, () => atAnchor("Open the anchor's page", "Confirm")],
    [/^Pay /, () => atAnchor("See it at the anchor", "Pay in")],
    [/needs some details/, fillIn],
    [/^Please wait/, () => {}],
  ];
  /** Takes the routine steps until the page shows `goal`. */
  async function goOnTo(goal) {
    for (;;) {
      const shown = await page.waitForSelector(".stage h2");
      const title = await shown.textContent();
      if (title.includes(goal)) return;
      const habit = habits.find(([pattern]) => pattern.test(title));
      expect(habit, await page.locator(".stage").innerText()).toBeDefined();
      await habit[1]();
      await page.waitForFunction((element) => !element.isConnected, shown);
    }
  }
  return { heading, press, atAnchor, goOnTo };
}

function withTheft(xdr) {
  const theft = Operation.payment({ destination: Keypair.random().publicKey(), asset: Asset.native(), amount: "1" });
  return TransactionBuilder.cloneFrom(TransactionBuilder.fromXdr(xdr, NETWORK.passphrase))
    .addOperation(theft)
    .build()
    .toXdr();
}

test("a sender goes from a route to a receipt", { timeout: 150_000 }, async () => {
  const service = await sandboxService();
  const { page, shows, expectSound } = await openPage(browser, service, "/send?request=%7B");
  const { heading, press, atAnchor, goOnTo } = userOf(page);
  const { anchors, ledger } = service.sandbox;
  async function start(request, ...slugs) {
    await page.goto(service.url + (await linkTo(service, request, ...slugs)));
    await press("Start");
  }
  await shows("#status", "does not name a whole route");

  // Both anchors use SEP-24. The first link is renewed, and the price falls on the way.
  await start({ origin: "US", destination: "MX", amount: 1000 }, "heron", "axolotl");
  await shows(".stage", `Log in to ${HOSTILE}`);
  expect(await page.evaluate(() => document.activeElement.textContent)).toBe(await heading());
  await goOnTo("Continue at Heron");
  const link = () => page.locator(".stage a").getAttribute("href");
  const firstLink = await link();
  await press("Get a fresh link");
  await expect.poll(link, { timeout: 10_000 }).not.toBe(firstLink);
  anchors.get("axolotl").switches.worsenedPercent = 1;
  await goOnTo("The price has changed");
  await press("Accept the new price");
  await goOnTo("Sign the payment");

  // After a reload the service's answer is tampered with, and the wallet offers no way to sign it.
  await page.route("**/api/execute-transfer?*", async (route) => {
    const json = await (await route.fetch()).json();
    json.transfer.next.xdr = withTheft(json.transfer.next.xdr);
    json.transfer.attention = { code: "anchor_error", message: HOSTILE };
    await route.fulfill({ json });
  });
  await page.reload();
  await shows(".stage", "The transfer has stopped here");
  await shows(".notices", `This needs attention. ${HOSTILE}`);
  await expectSound();
  await page.unrouteAll();
  await press("Try again");
  await shows(".stage", "997 USDC");
  await press("Sign and pay");
  await goOnTo("The money has arrived");
  await shows(".progress", "The money is with the recipient.");

  await press("Check the signature");
  await shows(".verdict", "Valid:");
  const [download] = await Promise.all([page.waitForEvent("download"), press("Save")]);
  const receipt = JSON.parse(await readFile(await download.path(), "utf8"));
  expect((await service.send("/api/verify-proof", receipt)).body).toEqual({ valid: true });
  await expectSound();
  await page.emulateMedia({ media: "print" });
  const printed = await page.locator("main").innerText();
  expect(printed).toContain(receipt.proof.stellarTxHash);
  expect(printed).not.toMatch(/Check the signature|Your transfer/);
  await page.emulateMedia({ media: "screen", colorScheme: "dark" });

  // Both anchors use SEP-6.
  await start({ origin: "US", destination: "BR", amount: 200 }, "marmot", "tucano");
  await goOnTo("needs some details");
  await expectSound();
  await goOnTo("Pay 200.00\u00a0USD to Marmot");
  await page.getByText("Cancel this transfer").click();
  await press("Cancel now");
  await shows(".options", "tick the box and cancel again");
  await expectSound();
  await goOnTo("Sign the payment");
  await press("Sign and pay");
  await goOnTo("The money has arrived");
  await shows(".receipt", "BRL");

  // A fixed payout over a bridge stays within the wallet's spending limit.
  await start({ sendAsset: "USDC", destination: "MX", receiveAmount: 2000 }, "nopal");
  await goOnTo("Sign the payment");
  expect(await page.locator(".stage .notice").count()).toBe(0);
  await press("Sign and pay");
  await shows(".stage .figure", "2,000.00\u00a0MXN");

  // This anchor states no payout in francs.
  await start({ sendAsset: "USDC", destination: "CH", amount: 100 }, "ibex");
  await goOnTo("Sign the payment");
  await shows(".stage .notice", "The payout is an estimate.");

  // From a wallet to cash. The first try is cancelled.
  await start({ sendAsset: "USDC", destination: "MX", amount: 50 }, "magpie");
  await page.getByText("Cancel this transfer").click();
  await press("Cancel now");
  await shows(".stage", "The transfer was cancelled");
  await press("Forget this key and start over");
  await press("Start");
  await goOnTo("Sign the payment");
  await press("Sign and pay");
  await goOnTo("The cash is ready to collect");
  await shows(".stage", "Reference number");
  await atAnchor("See it at the anchor", "Collect the cash");
  await shows(".stage", "The money has arrived");
  await expectSound();

  const addr = Keypair.random().publicKey();
  const fund = (asset) =>
    fetch(`${service.url}/sandbox/friendbot?addr=${addr}&asset=${asset}&amount=7`, { method: "POST" });
  for (const asset of ["stellar:native", TOKENS.EURC.asset]) {
    await fund(asset);
    expect(ledger.balanceOf(addr, asset).toString()).toBe("7");
  }
  expect((await fund(`stellar:USDC:${addr}`)).status).toBe(400);

  // On a real network the page loads nothing that could make a key.
  const scripts = [];
  page.on("request", (request) => scripts.push(request.url()));
  await page.route("**/api/health", (route) => route.fulfill({ json: { network: "mainnet" } }));
  await page.reload();
  await shows("pre", `POST ${service.url}/api/execute-transfer`);
  await shows("pre", '"sendAsset": "USDC"');
  expect(scripts.filter((url) => /signing|sandbox-wallet/.test(url))).toEqual([]);
  await expectSound();
});
