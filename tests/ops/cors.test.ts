import { expect, test } from "vitest";
import { answer, mockAnchor, priceAt } from "../support/mocks.ts";
import { serviceWith } from "../support/service.ts";

test("CORS is judged as a browser would see it, and reported once", async () => {
  const starting = mockAnchor("out", "off-ramp", { sep6: { fee_fixed: 1 }, price: priceAt("1") });
  const { anchors, ops, diagnostics } = await serviceWith([starting]);
  const [{ routes, host }] = anchors;
  const documents = Object.entries(routes).filter(([path]) => /toml$|info$/.test(path));
  async function findingsWhere(allowed) {
    for (const [path, body] of documents)
      routes[path] = (_, { headers }) => answer(200, body, { "access-control-allow-origin": allowed(headers.origin) });
    await ops("refresh", { domain: host });
    return (await diagnostics()).anchors[0].findings.filter(({ code }) => code === "cors_missing");
  }
  expect(await findingsWhere((origin) => (origin ? "*" : ""))).toEqual([]);
  expect(await findingsWhere((origin) => origin ?? "")).toEqual([]);
  const findings = await findingsWhere(() => "https://other.example");
  expect(findings).toHaveLength(1);
  for (const [path] of documents) expect(findings[0].message).toContain(path);
});
