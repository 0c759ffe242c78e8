import { feeTerms } from "../../catalog/ramp.ts";
import { feePricer, formulaSchedule } from "../fee-pricer.ts";
import type { PriceSource } from "../price-source.ts";

/** The fee that the operator wrote in the catalog entry. */
export const catalogSource: PriceSource = (ramp, next) => {
  const { feeFixed, feePercent } = ramp.entry;
  if (feeFixed === undefined && feePercent === undefined) return undefined;
  const terms = feeTerms(feeFixed, feePercent);
  const schedule = formulaSchedule(ramp, () => terms);
  return feePricer(ramp, next, { source: "catalog", confidence: "published", via: ramp.protocols[0], schedule });
};
