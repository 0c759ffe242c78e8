import QuickLRU from "quick-lru";

const FAILURES_TO_OPEN = 3;
const SKIP_MS = 30_000;

/** Remembers which endpoints keep failing, so that nobody waits for them. */
export interface Breaker {
  isOpen(endpoint: string): boolean;
  succeeded(endpoint: string): void;
  /** Records a failure. With `backOffMs`, as after a 429, the endpoint is skipped at once for that long. */
  failed(endpoint: string, backOffMs?: number): void;
}

export function createBreaker(now: () => number): Breaker {
  const troubled = new QuickLRU<string, { failures: number; skipUntil: number }>({ maxSize: 5000 });
  const isOpen = (endpoint: string): boolean => (troubled.get(endpoint)?.skipUntil ?? 0) > now();
  return {
    isOpen,
    succeeded(endpoint) {
      // The success of a call that began earlier must not end a back-off that the server asked for.
      if (!isOpen(endpoint)) troubled.delete(endpoint);
    },
    failed(endpoint, backOffMs) {
      const before = troubled.get(endpoint) ?? { failures: 0, skipUntil: 0 };
      const failures = before.failures + 1;
      const skipMs = backOffMs ?? (failures >= FAILURES_TO_OPEN ? SKIP_MS : 0);
      troubled.set(endpoint, { failures, skipUntil: Math.max(before.skipUntil, skipMs && now() + skipMs) });
    },
  };
}
