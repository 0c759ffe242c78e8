// Keeps the page under the service's usual limit of 120 requests a minute, however long the typing goes on.

const MINUTE_MS = 60_000;
/** Glances stop first, so that there is room for the live figure. The rest is left for the visitor's other pages. */
const PER_MINUTE = { glance: 60, live: 100 };

/** @type {number[]} */
let askedAt = [];

export function spend() {
  askedAt = [...askedAt.slice(1 - PER_MINUTE.live), performance.now()];
}

/** @param {keyof typeof PER_MINUTE} kind */
export const msUntilFree = (kind) =>
  Math.max(0, (askedAt.at(-PER_MINUTE[kind]) ?? -Infinity) + MINUTE_MS - performance.now());
