import type { PriceSource } from "../price-source.ts";
import { quotePricer } from "../quote-pricer.ts";

/** The anchor's own SEP-38 server, where its `/info` lists both of the ramp's assets and the service has no login. */
export const sep38Source: PriceSource = (ramp, next) =>
  ramp.quotes && !ramp.quotes.login ? quotePricer(ramp, next, { source: "sep38", server: ramp.quotes }) : undefined;
