import { runScene, type SceneResult } from "./scene.ts";

export interface SoakResult {
  readonly transfers: number;
  readonly scenes: number;
  /** How often each fault struck, and each ending came. */
  readonly tally: ReadonlyMap<string, number>;
}

/** Runs scenes with the seeds `seed`, `seed + 1` and so on, until at least `wanted` transfers have run. */
export async function soak(
  wanted: number,
  seed: number,
  onBreach: (seed: number, breach: SceneResult["breaches"][number]) => void,
): Promise<SoakResult> {
  const tally = new Map<string, number>();
  let [transfers, scenes] = [0, 0];
  for (; transfers < wanted; scenes++) {
    const result = await runScene(seed + scenes, tally);
    transfers += result.transfers;
    for (const breach of result.breaches) onBreach(seed + scenes, breach);
  }
  return { transfers, scenes, tally };
}
