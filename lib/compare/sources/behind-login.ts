// Prices that an anchor shows only after a login. They are asked for with the token that the last probe left, and are
// the prices of a customer whom the anchor does not know.
import type { PriceSource } from "../price-source.ts";
import { quotePricer } from "../quote-pricer.ts";
import { RISK } from "../risks.ts";
import { feeEndpointPricer } from "./fee-endpoint.ts";

const risks = RISK.price_may_vary_by_customer;

export const quoteBehindLoginSource: PriceSource = (ramp, next) => {
  const { quotes } = ramp;
  return quotes?.login && quotePricer(ramp, next, { source: "sep38", server: quotes, credential: quotes.login, risks });
};

export const feeBehindLoginSource: PriceSource = (ramp, next) =>
  ramp.protocols
    .filter(({ feeLogin }) => feeLogin)
    .reduceRight((later, via) => feeEndpointPricer(ramp, via, later, risks), next);
