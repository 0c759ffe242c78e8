import { sandboxService } from "../support/service.ts";
import { newWallet, ROUTES } from "../support/wallet.ts";

/** A service, a wallet for the route, and one anchor with its switches set. */
export async function setUp(route, slug = "axolotl", switches = {}, options = {}) {
  const service = await sandboxService();
  const anchor = service.sandbox.anchors.get(slug);
  const wallet = await newWallet(service, ROUTES[route], options);
  Object.assign(anchor.switches, switches);
  return { service, anchor, wallet, ...service.sandbox };
}
