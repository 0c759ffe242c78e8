import { lookup } from "node:dns/promises";
import type { LookupFunction } from "node:net";
import ipaddr from "ipaddr.js";

export type Resolver = (hostname: string) => Promise<readonly { address: string; family: number }[]>;

export const systemResolver: Resolver = (hostname) => lookup(hostname, { all: true });

export class BlockedAddressError extends Error {}

const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");

function rangeOf(hostname: string): string | undefined {
  const literal = hostname.replace(/^\[|\]$/g, "");
  if (!ipaddr.isValid(literal)) return undefined;
  const address = ipaddr.process(literal);
  const range = address.range();
  return range === "unicast" && address.kind() === "ipv6" && !address.match(GLOBAL_IPV6) ? "reserved" : range;
}

export function isLoopbackHost(hostname: string): boolean {
  return hostname === "localhost" || rangeOf(hostname) === "loopback";
}

function isAllowedAddress(address: string, allowLoopback: boolean): boolean {
  const range = rangeOf(address);
  return range === "unicast" || (range === "loopback" && allowLoopback);
}

/** Says why an anchor's URL may not be fetched, as far as the URL alone shows. */
export function objectionTo(url: URL, allowLoopback: boolean): string | undefined {
  if (url.username || url.password) return "carries a user name or password";
  if (isLoopbackHost(url.hostname)) {
    if (!allowLoopback) return "is a loopback address";
    if (url.protocol === "http:") return undefined;
  }
  if (url.protocol !== "https:") return "is not HTTPS";
  // Node connects to a literal address without a look-up, so `guardedLookup` never sees it.
  const isLiteral = rangeOf(url.hostname) !== undefined;
  return isLiteral && !isAllowedAddress(url.hostname, allowLoopback) ? "is a private address" : undefined;
}

/** A DNS look-up for sockets. They connect to the same addresses that were checked, which defeats DNS rebinding. */
export function guardedLookup(resolve: Resolver, allowLoopback: boolean): LookupFunction {
  async function check(hostname: string): Promise<{ address: string; family: number }[]> {
    const addresses = await resolve(hostname);
    if (addresses.length === 0 || addresses.some(({ address }) => !isAllowedAddress(address, allowLoopback))) {
      throw new BlockedAddressError(`${hostname} resolves to a private address`);
    }
    return [...addresses];
  }
  return (hostname, options, callback) => {
    check(hostname).then(
      (addresses) =>
        options.all ? callback(null, addresses) : callback(null, addresses[0]?.address ?? "", addresses[0]?.family),
      (error: NodeJS.ErrnoException) => callback(error, ""),
    );
  };
}
