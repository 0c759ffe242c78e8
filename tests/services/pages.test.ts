import { afterAll, expect, test } from "vitest";
import { launchBrowser } from "../support/browser.ts";
import { HOSTILE, openPage } from "../support/page.ts";
import { sandboxService } from "../support/service.ts";

const browser = await launchBrowser();
afterAll(() => browser.close());

test("the comparison page, by keyboard, through its loading, empty and error states", async () => {
  const service = await sandboxService();
  const { page, shows, expectSound } = await openPage(browser, service, "/");
  await shows("#routes > li", "18,297.05\u00a0MXN");
  for (const text of [
    `Heron Pay → ${HOSTILE}`,
    "Recommended",
    "Fees 0.50%",
    "Exchange margin 0.60%",
    "Listed price",
    "The anchor's live quote",
  ])
    await shows("#routes > li", text);
  await shows("#routes > li:last-child", "does not disclose its fee");
  await shows("#exclusions", `${HOSTILE} is not answering`);
  await shows("#network", "This is the sandbox");
  expect((await page.locator(".bar .fee").first().boundingBox()).width).toBeGreaterThan(10);
  await expectSound();

  const retype = async (text) => {
    await page.keyboard.press("Control+A");
    await page.keyboard.type(text);
    await page.keyboard.press("Enter");
  };
  await page.focus("#to");
  for (const key of ["Tab", "ArrowDown", "Tab"]) await page.keyboard.press(key);
  service.sandbox.anchors.get("axolotl").weather.latencyMs = 300;
  await retype("5000");
  await shows("#status", "Comparing routes");
  await shows("#routes > li", "5,000.");
  await retype("99999999");
  await shows("#status", "No route.");
  await retype("abc");
  await shows("#status", "The amount must be");
  await page.route("**/api/**", (route) => route.abort());
  await retype("5");
  await shows("#status", "could not be reached");
  await expectSound();
});
