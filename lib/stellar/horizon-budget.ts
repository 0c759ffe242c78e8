// Counts an instance's calls to Horizon over a rolling hour, so that comparisons cannot use up what transfers need.
import { HOUR_MS, type Clock } from "../runtime.ts";

/** What SDF's Horizon allows one address, on mainnet and on testnet. */
const SDF_REQUESTS_PER_HOUR = 3600;
const SDF_HOST = /^horizon(-testnet)?\.stellar\.org\.?$/;
/**
 * A step of a transfer makes several calls, one for each of up to a hundred recipients. If it came back as soon as one
 * was free, it would spend each on starting over.
 */
const CALLS_FOR_A_STEP = 120;

/** Transfers may use the whole budget. Every other caller stops while a fifth of it is left. */
export type Spender = "transfer" | "other";

export interface HorizonBudget {
  /** Zero where `spender` may make a call now, and else how long it should wait. */
  waitMs(spender: Spender): number;
  spend(): void;
}

export const NO_LIMIT: HorizonBudget = { waitMs: () => 0, spend: () => undefined };

/** Zero means no limit. */
export function defaultRequestsPerHour(horizonUrl: string | undefined): number {
  return horizonUrl && SDF_HOST.test(new URL(horizonUrl).hostname) ? SDF_REQUESTS_PER_HOUR : 0;
}

export function createHorizonBudget(perHour: number, clock: Clock): HorizonBudget {
  if (perHour === 0) return NO_LIMIT;
  const allowed: Record<Spender, number> = { transfer: perHour, other: Math.floor((perHour * 4) / 5) };
  /** When each of the latest `perHour` calls was made, as a ring. */
  const madeAt: number[] = [];
  let made = 0;

  /** How long until the last hour holds fewer than `calls` calls. */
  function untilFewerThan(calls: number): number {
    if (calls === 0) return HOUR_MS;
    const oldest = made < calls ? undefined : madeAt[(made - calls) % perHour];
    return oldest === undefined ? 0 : Math.max(0, oldest + HOUR_MS - clock.now());
  }

  return {
    waitMs(spender) {
      const wait = untilFewerThan(allowed[spender]);
      return wait > 0 && spender === "transfer" ? untilFewerThan(Math.max(1, perHour - CALLS_FOR_A_STEP + 1)) : wait;
    },
    spend() {
      madeAt[made++ % perHour] = clock.now();
    },
  };
}
