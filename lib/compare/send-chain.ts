// Finds the chain that a request names, or says why USDC cannot come from it.
import { CCTP, type Chain } from "../cctp/chains.ts";
import type { Config } from "../config.ts";
import { invalidField, ServiceError } from "../errors.ts";
import { namesAsset, type AssetName } from "../money/asset.ts";
import { circleAsset, NETWORK_NAMES, type NetworkName } from "../stellar/network.ts";

const NOT_SERVED_BY_CIRCLE = new Map([["celo", "Celo"]]);

function whyUnsupported(name: string, network: NetworkName): string {
  const unserved = NOT_SERVED_BY_CIRCLE.get(name);
  if (unserved) return `Circle's CCTP does not serve ${unserved}, so USDC cannot be brought from there to Stellar.`;
  if (name === "stellar") return "Leave sendChain out for USDC that is already on Stellar.";
  for (const home of [network, ...NETWORK_NAMES.toReversed()]) {
    const label = CCTP[home].chains.find((chain) => chain.name === name)?.label;
    if (label && home === network) return `The operator of this service has not set up ${label}.`;
    if (label) return `${label} leads to Stellar's ${home}, and this service runs on ${network}.`;
  }
  return `This service knows no chain named ${JSON.stringify(name)}.`;
}

export function sendChainOf(
  name: string,
  asset: AssetName,
  { cctp, network }: Pick<Config, "cctp" | "network">,
): Chain {
  const isSetUp = cctp?.chains.some((chain) => chain.name === name);
  // The plain row is returned, so that no route carries the RPC's URL.
  const chain = CCTP[network.name].chains.find((row) => row.name === name);
  if (!isSetUp || !chain) {
    const others = cctp?.chains.length ? ` sendChain may be: ${cctp.chains.map((row) => row.name).join(", ")}.` : "";
    throw new ServiceError("chain_unsupported", whyUnsupported(name, network.name) + others, { field: "sendChain" });
  }
  const usdc = circleAsset(network, "USDC");
  if (!usdc || !namesAsset(asset, usdc)) throw invalidField("sendAsset", "must be Circle's USDC beside sendChain");
  return chain;
}
