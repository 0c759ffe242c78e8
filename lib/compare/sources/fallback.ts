import { feePricer, formulaSchedule } from "../fee-pricer.ts";
import type { PriceSource } from "../price-source.ts";
import { RISK } from "../risks.ts";

/** The configured guess, for a ramp whose fee nobody states. */
export const fallbackSource: PriceSource = (ramp, next) =>
  feePricer(ramp, next, {
    source: "fallback",
    confidence: "estimated",
    risks: RISK.fee_unknown,
    via: ramp.protocols[0],
    schedule: formulaSchedule(ramp, ({ fallbackFee }) => fallbackFee),
  });
