// Counts an instance's calls to Horizon over a rolling hour, so that comparisons cannot use up what transfers need.
import { HOUR_MS, type Clock } from "../runtime.ts";

/** What SDF's Horizon allows one address, on mainnet and on testnet. */
const SDF_REQUESTS_PER_HOUR = 3600;
const SDF_HOST = /^horizon(-testnet)?\.stellar\.org\.?$/;

/** Transfers may use the whole budget. Every other caller stops while a fifth of it is left. */
export type Spender = "transfer" | "other";

export interface HorizonBudget {
  /** How long until `spender` may make a call. Zero means now. */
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
  return {
    waitMs(spender) {
      const limit = allowed[spender];
      if (limit === 0) return HOUR_MS;
      // There is room once the call that lies `limit` calls back is an hour old.
      const oldest = made < limit ? undefined : madeAt[(made - limit) % perHour];
      return oldest === undefined ? 0 : Math.max(0, oldest + HOUR_MS - clock.now());
    },
    spend() {
      madeAt[made++ % perHour] = clock.now();
    },
  };
}
