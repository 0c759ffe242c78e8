import { expect, test } from "vitest";
import { soak } from "../../soak/run.ts";

test("a short soak breaks no rule, and meets the faults that it is there for", async () => {
  const breaches = [];
  const { tally, transfers } = await soak(400, 1, (seed, breach) => breaches.push({ seed, ...breach }));
  expect(breaches).toEqual([]);
  expect(tally.get("ended completed")).toBeGreaterThan(transfers / 2);
  expect([...tally.keys()]).toEqual(
    expect.arrayContaining([
      "a crash after an effect",
      "a crash before a save",
      "a save lost its race",
      "a submission timed out",
      "a wallet submitted by itself",
      "a payment by hand",
      "a claim by hand",
      "Horizon fell behind",
      "ended refunded",
    ]),
  );
});

test("a seed gives the same run every time", async () => {
  const run = () => soak(20, 7, () => {});
  expect(await run()).toEqual(await run());
});
