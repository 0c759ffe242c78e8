import { afterAll, expect, test } from "vitest";
import { launchBrowser } from "../support/browser.ts";
import { HOSTILE, openPage } from "../support/page.ts";
import { sandboxService } from "../support/service.ts";

const browser = await launchBrowser();
afterAll(() => browser.close());

const FIRST = "#routes > li";
const LAST = "#routes > li:last-child";

test("the comparison page, by keyboard, through its loading, empty and error states", async () => {
  const service = await sandboxService();
  const { page, shows, expectSound } = await openPage(browser, service, "/?sort=best");
  await shows(FIRST, "18,297.05\u00a0MXN");
  for (const text of [
    `Heron Pay → ${HOSTILE}`,
    "Why we recommend it: It is faster",
    "MXN less than the best price",
    "5.00\u00a0USD",
    "1\u00a0USD = 18.389\u00a0MXN",
    "Bank account (SPEI)",
    "Exchange margin 0.60%",
    "Listed price",
  ])
    await shows(FIRST, text);
  await page.locator("summary").first().press("Enter");
  await shows(FIRST, "The anchor's live quote");
  for (const text of ["(our guess)", "if our guess holds", "Cash pick-up"]) await shows(LAST, text);
  expect(await page.locator(LAST).innerText()).not.toContain("Exchange margin");
  expect(await page.locator("#routes").textContent()).not.toMatch(/\.\d{5}/);
  await shows("#exclusions", `${HOSTILE} is not answering`);
  await shows("#network", "This is the sandbox");
  expect((await page.locator(".bar .fee").first().boundingBox()).width).toBeGreaterThan(10);
  await expectSound();

  const link = await page.getByRole("link", { name: "Try this transfer" }).first().getAttribute("href");
  const onward = Object.fromEntries(new URL(link, service.url).searchParams);
  const { body } = await service.send("/api/compare-routes", JSON.parse(onward.request));
  expect(onward).toMatchObject({ routeId: body.routes[0].id, minReceivedAmount: "18297.05" });

  await page.getByLabel("Sort by").selectOption("Best price");
  await shows(FIRST, "gets the most money there");
  const most = body.routes.find(({ tags }) => tags.includes("cheapest")).receivedAmount;
  await shows(".arrives", most.toLocaleString("en"));
  await shows("#routes", `${(most - 18297.05).toFixed(2)}\u00a0MXN less`);
  await page.goBack();
  await shows(FIRST, "18,297.05");
  await page.goForward();
  await shows(FIRST, "gets the most money there");

  const retype = async (text) => {
    await page.keyboard.press("Control+A");
    await page.keyboard.type(text);
    await page.keyboard.press("Enter");
  };
  await page.focus("#amount");
  await retype("0.5");
  await shows("#status", "No route.");
  await page.locator("#least button").press("Enter");
  await shows(FIRST, "the recipient gets");
  expect(await page.evaluate(() => document.activeElement.id)).toBe("amount");

  await page.focus("#to");
  for (const key of ["Tab", "ArrowDown", "Tab"]) await page.keyboard.press(key);
  service.sandbox.anchors.get("axolotl").weather.latencyMs = 300;
  await retype("5.000");
  await shows("#status", "Comparing routes");
  await shows("#understood", "Read as 5,000.00\u00a0MXN. The dot marks thousands.");
  await shows(FIRST, "For 5,000.");
  await shows(".arrives", "USD");
  expect(page.url()).toContain("receiveAmount=5000&");
  await retype("99999999");
  await shows("#status", "No route.");
  await retype("abc");
  await shows("#status", "The amount must be");
  await page.route("**/api/**", (route) => route.abort());
  await retype("5");
  await shows("#status", "could not be reached");
  await expectSound();
  await page.unrouteAll();

  // A real network's answer: many countries, a very costly route, and providers outside Stellar.
  const countries = Array.from({ length: 175 }, (_, index) => ({
    code: `C${index}`,
    name: index === 7 ? "Zambia" : `South Georgia and the South Sandwich Islands ${index}`,
    currencies: ["USD"],
    canSend: true,
    canReceive: true,
  }));
  await page.route("**/anchors/countries", (route) => route.fulfill({ json: countries }));
  const json = {
    routes: [{ ...body.routes[0], recommended: false, totalCostPercentage: 45, risks: ["high_cost"] }],
    alternatives: [
      { name: HOSTILE, receivedAmount: 18300, feeAmount: 6.5, totalCostPercentage: 1.08, asOf: body.meta.queriedAt },
    ],
    meta: { ...body.meta, network: "mainnet" },
  };
  await page.route("**/compare-routes", (route) => route.fulfill({ json }));
  await page.goto(`${service.url}/?origin=C3&destination=MX&amount=1000`);
  for (const text of ["Very costly", "How to send this"]) await shows(FIRST, text);
  for (const text of [HOSTILE, "2.95\u00a0MXN more"]) await shows("#alternatives", text);
  expect([await page.inputValue("#from"), await page.inputValue("#to")]).toEqual(["C3 USD", "MX "]);
  await page.locator("#to").pressSequentially("Za");
  await expect.poll(() => page.url()).toContain("destination=C7&");
  await expectSound();
});

test("the comparison page follows the typing from memory, and settles on the live figure", async () => {
  const service = await sandboxService();
  const { page, shows, expectSound } = await openPage(browser, service, "/?amount=100");
  await shows(FIRST, "For 100.00");
  await page.fill("#amount", "2000");
  await page.keyboard.press("Enter");
  await shows("#status", "At the best price the recipient gets 36,");

  // Each request is held until the test lets it through.
  const held = new Map();
  await page.route("**/compare-routes", (route) => {
    const { amount, instant } = route.request().postDataJSON();
    held.set(`${instant ? "instant" : "live"} ${amount}`, route);
  });
  const asked = (name) => expect.poll(() => held.has(name), { timeout: 20_000 }).toBe(true);
  async function release(name) {
    await asked(name);
    const route = held.get(name);
    await route.fulfill({ response: await route.fetch() });
    await page.evaluate(() => fetch("/api/health").then((response) => response.text()));
  }
  await page.evaluate(() => {
    window.said = [];
    const status = document.getElementById("status");
    new MutationObserver(() => window.said.push(status.textContent)).observe(status, { childList: true });
  });
  for (const amount of ["300", "400", "500"]) {
    await page.fill("#amount", amount);
    await asked(`live ${amount}`);
  }
  await release("instant 400");
  await shows(FIRST, "For 400.00");
  expect(await page.getAttribute("#results", "aria-busy")).toBe("true");
  await release("instant 500");
  await shows(FIRST, "For 500.00");
  await shows("#provisional", "remembered prices");
  await shows("#routes", "worked out from recent prices");
  expect([await page.locator(".onward").count(), await page.getAttribute("#results", "aria-busy")]).toEqual([0, null]);
  await expectSound();
  for (const late of ["instant 300", "live 400"]) await release(late);
  expect(await page.locator(FIRST).first().innerText()).toContain("For 500.00");

  await page.fill("#amount", "600");
  await release("live 600");
  await shows(FIRST, "For 600.00");
  await release("instant 600");
  expect(await page.isHidden("#provisional")).toBe(true);
  expect(await page.locator("#routes").innerText()).not.toContain("recent prices");
  expect(await page.locator(".onward").first().getAttribute("href")).not.toContain("instant");
  expect(page.url()).not.toContain("instant");
  expect(await page.evaluate(() => window.said)).toEqual(["Comparing routes…", expect.stringContaining("routes. At")]);
});
