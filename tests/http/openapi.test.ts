import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { COMPARE_REQUESTS, COMPARISON } from "../../lib/contract/examples.ts";
import { PAGE_HEADERS } from "../../lib/http/pages.ts";
import { ROUTES } from "../../lib/http/routes.ts";
import { openApiDocument } from "../../lib/openapi/document.ts";
import { expectToFit, published } from "../support/openapi.ts";
import { sandboxService } from "../support/service.ts";

test("public/openapi.json is current; `npm run openapi` renews it", () => {
  expect(published).toEqual(JSON.parse(JSON.stringify(openApiDocument())));
});

test("it has every method of every route", async () => {
  const documented = Object.entries(published.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method} ${path.replace("/api", "")}`),
  );
  const served = await Promise.all(
    [...ROUTES].map(async ([path, load]) =>
      Object.keys((await load()).methods).map((method) => `${method.toLowerCase()} ${path}`),
    ),
  );
  expect(documented.sort()).toEqual(served.flat().sort());
});

test("its examples fit their schemas, and a wrong answer does not", () => {
  for (const [path, methods] of Object.entries(published.paths)) {
    for (const [method, { requestBody, responses }] of Object.entries(methods)) {
      for (const { value } of Object.values(requestBody?.content["application/json"].examples ?? {}))
        expectToFit(["paths", path, method, "requestBody"], value);
      const example = responses[200].content["application/json"]?.example;
      if (example) expectToFit(["paths", path, method, "responses", "200"], example);
    }
  }
  expect(() =>
    expectToFit(["paths", "/api/compare-routes", "post", "responses", "200"], { ...COMPARISON, extra: 1 }),
  ).toThrow();
});

test("its example requests work on the sandbox, and give its example answer", async () => {
  const { send } = await sandboxService();
  expect((await send("/openapi.json")).body).toEqual(published);
  for (const request of Object.values(COMPARE_REQUESTS))
    expect((await send("/compare-routes", request)).text).toContain('"receivedAmount"');
  const { body } = await send("/compare-routes", { ...COMPARE_REQUESTS["Send an amount"], limit: 1 });
  const timeless = (value) => JSON.stringify(value).replace(/127\.0\.0\.1:\d+|\d{4}-\d\d-\d\d[^"]*/g, "");
  expect(timeless(body)).toBe(timeless(COMPARISON));
});

test("Vercel sends the pages with the local server's headers", () => {
  const [{ headers }] = JSON.parse(readFileSync("vercel.json", "utf8")).headers;
  expect(Object.fromEntries(headers.map(({ key, value }) => [key, value]))).toEqual(PAGE_HEADERS);
});
