import { readFile } from "node:fs/promises";
import { afterAll, expect, test } from "vitest";
import { savePrices } from "../../lib/ops/price-store.ts";
import { launchBrowser } from "../support/browser.ts";
import { TOKENS } from "../support/http-client.ts";
import { account } from "../support/mocks.ts";
import { HOSTILE, openPage } from "../support/page.ts";
import { sandboxService } from "../support/service.ts";
import { newWallet, ROUTES } from "../support/wallet.ts";

const browser = await launchBrowser();
afterAll(() => browser.close());

test("a support person's day on the operations page, by keyboard on a phone", { timeout: 120_000 }, async () => {
  const service = await sandboxService();
  await (await newWallet(service, ROUTES.cashOut)).until();
  service.sandbox.anchors.get("axolotl").switches.statusAfterPayment = "error";
  await (await newWallet(service, ROUTES.cashOut)).until(({ attention }) => attention);
  const { page, shows, expectSound } = await openPage(browser, service, "/ops");
  page.setDefaultTimeout(10_000);
  const enter = async (label, text) => {
    await page.getByLabel(label, { exact: true }).fill(text);
    await page.keyboard.press("Enter");
  };
  const follow = async (name) => {
    await expectSound();
    await page.getByRole("link", { name, exact: true }).first().press("Enter");
  };
  const press = (name, within = "#view") =>
    page.locator(within).getByRole("button", { name, exact: true }).first().press("Enter");
  const confirm = (name) => press(name, "dialog");
  const stored = async () => (await service.ops("export")).body;
  const upload = (text) =>
    page.setInputFiles("[type=file]", { name: "catalog.csv", mimeType: "text/csv", buffer: Buffer.from(text) });
  const heron = service.sandbox.anchors.get("heron");
  const heronEntries = async () => (await stored()).filter(({ domain }) => domain === heron.host);

  await enter("Operator token", "wrong");
  await shows("#status", "A valid bearer token is required.");
  await enter("Operator token", TOKENS.OPS_TOKEN);
  for (const text of [HOSTILE, "toml_unreachable", "Up at its only probe"]) await shows("#view", text);
  expect(await page.innerText("#view")).not.toContain("30 days");
  const operational = () => page.locator('.tiles div:has-text("Operational") dd').innerText().then(Number);
  const operationalBefore = await operational();

  await enter("Find an anchor", "heron");
  await shows(".results", "1 of ");
  await page.locator(".results a").press("Enter");
  await expect.poll(() => page.locator(".plot canvas").count()).toBe(2);
  heron.switches.signingKey = account("replacement");
  await press("Refresh");
  await shows("#view", "signing_key_changed");
  await press("Approve");
  await confirm("Approve");
  await shows("#view .badge", "operational");
  for (const action of ["Disable", "Remove"]) {
    await press(action);
    await shows("dialog", `${action} ${heron.host}?`);
    await page.keyboard.press("Enter");
    await shows("#status", "Nothing was changed.");
  }
  expect(new Set((await heronEntries()).map(({ active }) => active))).toEqual(new Set([true]));
  await press("Disable");
  await confirm("Disable");
  await shows("#view .badge", "disabled");
  expect(await page.evaluate(() => document.activeElement.textContent)).toBe("Enable");
  await follow("Anchors");
  await shows(".results .badge", "disabled");
  expect(await operational()).toBe(operationalBefore - 1);

  const priced = (name, totalCostPercentage) => {
    const anchor = { id: name, name, domain: "anchor.example", currency: "USD" };
    const figures = { totalCostPercentage, sendAmount: 200, receivedAmount: 190, confidence: "published" };
    return { routeId: name, originAnchor: anchor, destinationAnchor: anchor, ...figures };
  };
  for (const daysAgo of [3, 2, 1]) {
    const routes = [priced("Dear", 4 + daysAgo), priced(HOSTILE, 1.25), ...(daysAgo > 1 ? [priced("Gone", 0.5)] : [])];
    await savePrices(service.app.db, { origin: "CA", destination: "PE" }, routes, Date.now() - daysAgo * 86_400_000);
  }
  await follow("Prices");
  await page.getByLabel("Corridor").selectOption("CA-PE");
  await shows(".u-legend", `1. ${HOSTILE}`);
  const costs = await page.locator('[data-label="Latest cost"]').allInnerTexts();
  expect(costs).toEqual(["1.25%", "5%", "0.5%"]);
  await shows("figure", "Total cost of sending 200 USD");
  await page.locator(".plot canvas").waitFor();

  await follow("Attention");
  for (const text of ["100\u00a0USDC", "At the off-ramp"]) await shows("#view", text);
  await follow("Transfer 2");
  await page.locator(".timeline li").nth(2).waitFor();
  const user = await page.locator('.facts div:has(dt:text-is("Account")) dd').innerText();
  await follow("Transfers");
  await enter("Find a transfer", account("stranger"));
  await shows(".results", "No transfer matches.");
  await enter("Find a transfer", user);
  await follow("Transfer 2");
  await press("Close transfer");
  await page.getByLabel("How it ended").selectOption("refunded");
  await page.getByLabel("Where the funds are").selectOption("account");
  await enter("Reason, for the audit log", HOSTILE);
  await shows("#view .badge", "refunded");
  await follow("Axolotl Remesas");
  await shows('[data-label="Settled"]', "1 transfer");
  for (const column of ["Promised cost", "Delivered cost"]) await shows(`[data-label="${column}"]`, "%");
  await follow("Audit log");
  await shows("#view", `reason: ${HOSTILE}`);
  await follow("Transfers");
  await follow("Transfer 2");
  await press("Erase user");
  await confirm("Erase user");
  await shows(".facts", "Erased");
  expect(await page.innerText("#view")).not.toContain(user);
  await follow("Transfers");
  await press("Pause");
  await confirm("Pause");
  await shows("#view", "New transfers are paused.");
  await follow("Audit log");
  for (const text of ["pause", "disable", "erase"]) await shows("#view", text);

  await follow("Catalog");
  await enter("Domain", heron.url);
  await shows("#view", "Suggested entries: on-ramp US USD");
  const [download] = await Promise.all([page.waitForEvent("download"), press("Export JSON")]);
  expect(JSON.parse(await readFile(await download.path(), "utf8"))).toEqual(await stored());
  const { id, name, domain, type, country, currency } = (await stored()).find(({ active }) => active);
  const file = `id;name;domain;type;country;currency;active;feeFixed\n${[id, "Renamed", domain, type, country, currency].join(";")};false;`;
  await upload(`${file}1,000\n`);
  await shows(".results", 'Line 2: feeFixed "1,000" is ambiguous');
  await upload(`${file}1,5\n`);
  await shows('tr:has(ins:text-is("Renamed")) del', name);
  await press("Import");
  await shows("dialog", "It disables 1");
  expect(await stored()).toContainEqual(expect.objectContaining({ id, active: true }));
  await confirm("Import");
  await shows("#status", "Imported: 0 added, 1 updated");
  expect(await stored()).toContainEqual(expect.objectContaining({ id, active: false, feeFixed: 1.5 }));

  // These are disabled, so that nothing probes their domains.
  const rows = Array.from({ length: 5000 }, (_, n) => `bulk-${n},Bulk ${n},bulk${n}.example,off-ramp,MX,MXN,false`);
  await upload(["id,name,domain,type,country,currency,active", ...rows].join("\n"));
  await shows(".results", "This would add 5000");
  await press("Import");
  await shows("#status", "Imported: 5000 added");
  await follow("Anchors");
  await enter("Find an anchor", "bulk");
  await shows(".results", "5,000 of ");
  expect(await page.locator("tbody tr").count()).toBe(50);
  await press("Show more");
  await expect.poll(() => page.locator("tbody tr").count(), { timeout: 10_000 }).toBe(100);
  await enter("Find an anchor", "bulk4999");
  await shows("tbody", "bulk4999.example");
  await expectSound();
});
