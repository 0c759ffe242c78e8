import type { PriceSource } from "../price-source.ts";
import { quotePricer } from "../quote-pricer.ts";

/** The anchor's own SEP-38 server, where its `/info` lists both of the ramp's assets. */
export const sep38Source: PriceSource = (ramp, next) =>
  ramp.quotes && quotePricer(ramp, next, { source: "sep38", server: ramp.quotes });
