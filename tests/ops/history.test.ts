import { expect, test } from "vitest";
import { TOKENS } from "../support/http-client.ts";
import { mockAnchor } from "../support/mocks.ts";
import { serviceWith } from "../support/service.ts";

const HOUR = 3_600_000;
const anchors = () => [
  mockAnchor("in", "on-ramp", { currency: "USD", terms: { fee_fixed: 2 } }),
  mockAnchor("out", "off-ramp"),
  mockAnchor("other", "off-ramp"),
];

test("the cron keeps one point an hour of a steady price, for 90 days", async () => {
  const { send, cron, clock } = await serviceWith(anchors(), { env: { WATCHED_CORRIDORS: "" } });
  const read = async (query = "") =>
    (await send(`/api/ops/prices?${query}`, undefined, { token: TOKENS.OPS_TOKEN })).body;
  const points = async () => (await read("origin=US&destination=MX")).routes[0].points;
  clock.advance(HOUR / 6);
  await Promise.all([cron(), cron()]);
  expect(await points()).toMatchObject([{ sendAmount: 200, receivedAmount: 198, totalCostPercentage: 1 }]);
  expect((await read()).corridors).toMatchObject([{ origin: "US", destination: "MX", routes: 2 }]);
  const { nextCursor } = await read("origin=US&destination=MX&limit=1");
  expect(await read(`origin=US&destination=MX&cursor=${nextCursor}`)).toMatchObject({ routes: [{}], nextCursor: null });
  clock.advance(HOUR);
  await cron();
  expect(await points()).toHaveLength(2);
  clock.advance(91 * 24 * HOUR);
  await cron();
  expect(await points()).toHaveLength(1);
});

test("pages hold across a removal, diagnostics say what they rest on, and the log names who acted", async () => {
  const { send, ops, diagnostics } = await serviceWith(anchors(), { env: { OPS_TOKENS: "night shift:a:b" } });
  expect(Object.keys((await send("/api/anchors/catalog")).body)).toEqual(["anchors"]);
  const { nextCursor } = (await send("/api/anchors/catalog?limit=1")).body;
  await ops("remove", { id: "in" });
  const rest = (await send(`/api/anchors/catalog?cursor=${nextCursor}`)).body;
  expect(rest).toMatchObject({ anchors: [{ id: "other" }, { id: "out" }], nextCursor: null });
  for (const cursor of ["junk", nextCursor])
    expect((await ops(`audit&cursor=${cursor}`)).body).toMatchObject({ code: "invalid_request", field: "cursor" });

  await send("/api/anchors/ops?action=disable", { id: "other" }, { token: "a:b" });
  const newest = (await ops("audit&limit=1")).body;
  expect(newest.audit).toMatchObject([{ actor: "night shift, with OPS_TOKENS from 127.0.0.1" }]);
  expect((await ops(`audit&limit=1&cursor=${newest.nextCursor}`)).body.audit).toMatchObject([{ action: "remove" }]);
  const found = await diagnostics("?query=OTHER+mexico&limit=5");
  expect(found).toMatchObject({ summary: { operational: 1, disabled: 1 }, matching: 1, anchors: [{ disabled: true }] });
  const { history } = (await diagnostics(`?domain=${found.anchors[0].domain}`)).anchors[0];
  expect(history).toMatchObject({ windows: { "30d": { probes: 1, spanMinutes: 0 } }, hours: [{ probes: 1, good: 1 }] });
});
