import ipaddr from "ipaddr.js";
import QuickLRU from "quick-lru";
import { ServiceError } from "../errors.ts";
import { MINUTE_MS } from "../runtime.ts";
import type { ApiRequest } from "./messages.ts";

const MAX_CLIENTS = 25_000;

/** A proxy appends the address that it saw, so the last one is the only one that the caller cannot forge. */
export function clientAddressOf(request: ApiRequest, trustProxy: boolean): string {
  const forwarded = trustProxy ? request.header("x-forwarded-for")?.split(",").at(-1)?.trim() : undefined;
  return (forwarded || request.peerAddress || "unknown").slice(0, 64);
}

/** One IPv6 subscriber has a whole /64 to pick addresses from. */
export function clientOf(address: string): string {
  if (!address.includes(":") || !ipaddr.isValid(address)) return address;
  const parsed = ipaddr.process(address);
  return parsed instanceof ipaddr.IPv6 ? parsed.parts.slice(0, 4).join(":") : parsed.toString();
}

export interface RateWindow {
  endsAt: number;
  used: number;
}

/** Gives both the IETF draft's current form and the older one that most clients read. */
export function limitHeaders(perMinute: number, { used, endsAt }: RateWindow, now: number): Record<string, string> {
  const [remaining, reset] = [Math.max(0, perMinute - used), Math.max(1, Math.ceil((endsAt - now) / 1000))];
  return {
    "ratelimit-policy": `"minute";q=${perMinute};w=60`,
    ratelimit: `"minute";r=${remaining};t=${reset}`,
    "ratelimit-limit": String(perMinute),
    "ratelimit-remaining": String(remaining),
    "ratelimit-reset": String(reset),
  };
}

/** Adds Retry-After to `headers`, which must already hold those of `limitHeaders`. */
export function tooManyRequests(limit: string, headers: Record<string, string>): ServiceError {
  const reset = (headers["retry-after"] = headers["ratelimit-reset"] ?? "60");
  return new ServiceError("rate_limited", `The limit is ${limit} a minute. Try again in ${reset} s.`);
}

/** Counts `requests` and writes the RateLimit headers, or counts nothing and throws `rate_limited`. */
export type RateLimiter = (address: string, requests: number, headers: Record<string, string>) => void;

/** A window of one minute per client, in this instance's memory, so that it costs no database round trip. */
export function createRateLimiter(perMinute: number, now: () => number): RateLimiter {
  if (perMinute === 0) return () => {};
  const windows = new QuickLRU<string, RateWindow>({ maxSize: MAX_CLIENTS });
  return (address, requests, headers) => {
    const client = clientOf(address);
    let window = windows.get(client);
    if (!window || window.endsAt <= now()) windows.set(client, (window = { endsAt: now() + MINUTE_MS, used: 0 }));
    const allowed = window.used + requests <= perMinute;
    if (allowed) window.used += requests;
    Object.assign(headers, limitHeaders(perMinute, window, now()));
    if (!allowed) throw tooManyRequests(`${perMinute} requests`, headers);
  };
}
