import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { afterAll, expect, test } from "vitest";
import { launchBrowser } from "../support/browser.ts";
import { TOKENS } from "../support/http-client.ts";
import { HOSTILE, openPage } from "../support/page.ts";
import { sandboxService } from "../support/service.ts";

const browser = await launchBrowser();
afterAll(() => browser.close());

test("a developer reads the reference and tries requests, by keyboard on a phone", { timeout: 120_000 }, async () => {
  const service = await sandboxService();
  const { page, shows, expectSound } = await openPage(browser, service, "/reference#compareRoutes");
  const send = async (id, status) => {
    await page.locator(`#${id} button.primary`).press("Enter");
    await shows(`#${id} [role=status]`, `Status ${status}`);
    return page.innerText(`#${id} .answer pre`);
  };

  expect(JSON.parse(await send("compareRoutes", 200)).routes.length).toBeGreaterThan(0);
  await shows("#compareRoutes .answer", JSON.stringify(HOSTILE));
  const { paths } = await (await fetch(`${service.url}/openapi.json`)).json();
  const ids = Object.values(paths).flatMap((methods) => Object.values(methods).map(({ operationId }) => operationId));
  expect(await page.$$eval("#operations > details", (all) => all.map(({ id }) => id))).toEqual(ids);
  const broken = (links) => links.map(({ hash }) => hash).filter((hash) => !document.getElementById(hash.slice(1)));
  expect(await page.$$eval('a[href^="#"]', broken)).toEqual([]);

  await page.fill("#compareRoutes textarea", `{"origin":"US","destination":"MX","amount":"it's $5"}`);
  const refusal = JSON.parse(await send("compareRoutes", 400));
  const curl = await page.innerText('#compareRoutes [aria-label="curl line"]');
  const { stdout } = await promisify(execFile)("sh", ["-c", `${curl} --noproxy '*'`]);
  expect(JSON.parse(stdout)).toMatchObject({ error: refusal.error, field: "amount" });

  await page.fill("#filter", "post close");
  expect(await page.locator(".entry:visible").count()).toBe(1);
  await page.press("#closeTransfer > summary", "Enter");
  await page.locator("#closeTransfer").getByLabel("id (path").fill("tr_none");
  await page.locator("#closeTransfer").getByLabel("X-Operator").fill("support");
  await send("closeTransfer", 401);
  await page.fill("#token", TOKENS.OPS_TOKEN);
  await send("closeTransfer", 404);
  for (const text of ["/tr_none/close", "X-Operator: support", "Bearer $TOKEN"])
    await shows("#closeTransfer form pre", text);
  expect(await page.content()).not.toContain(TOKENS.OPS_TOKEN);
  expect(await page.evaluate(() => localStorage.length + sessionStorage.length + document.cookie.length)).toBe(0);

  await page.evaluate(() => (location.hash = "listCatalog"));
  await page.locator("#listCatalog").getByLabel("limit").fill("1");
  expect(JSON.parse(await send("listCatalog", 200)).anchors).toHaveLength(1);
  await page.$$eval("details", (all) => all.forEach((details) => (details.open = true)));
  await expectSound();
});
