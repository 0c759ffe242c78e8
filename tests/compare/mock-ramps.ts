import { account, mockAnchor } from "../support/mocks.ts";
import { serviceWith } from "../support/service.ts";

export const free = () => mockAnchor("in", "on-ramp");
export const out = (options, id = "out") => mockAnchor(id, "off-ramp", options);
export const quoting = (price, options = {}, id = "out") => out({ currency: "MXN", terms: {}, price, ...options }, id);
export const PESO = `MXNT:${account("peso")}`;
export const peso = (options = {}, id = "out") => out({ currency: "MXN", asset: PESO, peg: "MXN", ...options }, id);

export async function only(anchor, request = { amount: 100 }) {
  const comparison = await (await serviceWith([free(), anchor])).compare(request);
  return comparison.routes[0] ?? comparison.meta.excluded[0];
}
