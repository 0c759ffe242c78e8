import { expect, test } from "vitest";
import { COMPARE_REQUESTS, COMPARISON } from "../../lib/contract/examples.ts";
import { expectToFit, published } from "../support/openapi.ts";
import { sandboxService } from "../support/service.ts";

test("the OpenAPI document's examples fit their schemas, and a wrong answer does not", () => {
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
