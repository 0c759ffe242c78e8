import { expect, onTestFinished } from "vitest";

export const HOSTILE = '<img src=x onerror="document.title=1">';

/** At phone width. `faults` gathers script errors, breaches of the policy and requests to other hosts. */
export async function openPage(browser, service, path) {
  const entries = (await service.ops("export")).body.filter(({ id }) => /^(axolotl|dodo)/.test(id));
  await service.ops(
    "import",
    entries.map((entry) => ({ ...entry, name: HOSTILE })),
  );
  const page = await browser.newPage({ viewport: { width: 360, height: 740 }, locale: "en-US" });
  onTestFinished(() => page.close());
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(service.url) || faults.push(request.url()));
  const response = await page.goto(service.url + path);
  expect(response.headers()["content-security-policy"]).toContain("default-src 'none'");
  const shows = (selector, text) =>
    expect.poll(() => page.locator(selector).first().innerText(), { timeout: 20_000 }).toContain(text);
  async function expectSound() {
    expect(await page.locator("main img").count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
    expect(faults).toEqual([]);
  }
  return { page, shows, expectSound };
}
