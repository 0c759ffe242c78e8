// Runs requests side by side in an order that the seed alone decides.
import type { Dice } from "./dice.ts";

export interface Turns {
  /** A request awaits this around each effect and each use of the store, so that others can come between. */
  pause(): Promise<void>;
  /** Runs the requests to their ends, one stretch at a time. `between` is the world moving meanwhile. */
  race(requests: readonly (() => Promise<void>)[], between: () => void): Promise<void>;
}

export function createTurns(dice: Dice): Turns {
  const paused: (() => void)[] = [];
  let handBack = (): void => {};
  return {
    pause: () =>
      new Promise((resume) => {
        paused.push(resume);
        handBack();
      }),
    race: (requests, between) =>
      new Promise((resolve, reject) => {
        handBack = () => {
          if (paused.length === 0) return resolve();
          between();
          paused.splice(dice.between(0, paused.length - 1), 1)[0]?.();
        };
        paused.push(...requests.map((request) => () => void request().then(handBack).catch(reject)));
        handBack();
      }),
  };
}
