import { expect, onTestFinished, test, vi } from "vitest";
import { msUntilFree, spend } from "../public/assets/compare-pace.js";

test("the comparison page gives up its glances first, and then waits for the minute to roll", () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => void vi.useRealTimers());
  const made = { glance: 0, live: 0 };
  for (let key = 0; key < 120; key++) {
    for (const kind of ["glance", "live"]) {
      if (msUntilFree(kind) > 0) continue;
      spend();
      made[kind]++;
    }
    vi.advanceTimersByTime(490);
  }
  expect([made, msUntilFree("live")]).toEqual([{ glance: 30, live: 70 }, 1200]);
  vi.advanceTimersByTime(1200);
  expect([msUntilFree("live"), msUntilFree("glance") > 0]).toEqual([0, true]);
});
