import { execFile } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { PACKAGE_ROOT } from "../lib/package-root.ts";
import { compare, interleaved, launchSandbox, nextRequest, type Bench, type Row } from "./harness.ts";

const run = promisify(execFile);

const PEAK_TARGET_MB = 575;
const AFTER_TARGET_MB = 220;

/** The resident megabytes of each process below this one, by its id. */
async function descendants(): Promise<Map<number, number>> {
  const listing = run("ps", ["-A", "-o", "pid=,ppid=,rss="]);
  const processes = (await listing).stdout.split("\n").map((line) => line.trim().split(/\s+/).map(Number));
  const found = new Map([[process.pid, 0]]);
  for (const parent of found.keys())
    for (const [pid = 0, ppid, kilobytes = 0] of processes)
      if (ppid === parent && pid !== listing.child.pid) found.set(pid, kilobytes / 1024);
  return found;
}

/** The most that the processes started by `work`, and their children, held at once. */
async function peakOf(work: () => Promise<unknown>): Promise<number> {
  const earlier = await descendants();
  const ended = work().then(() => true);
  let peak = 0;
  while (!(await Promise.race([ended, sleep(40, false)]))) {
    const started = [...(await descendants())].filter(([pid]) => !earlier.has(pid));
    peak = Math.max(
      peak,
      started.reduce((sum, [, megabytes]) => sum + megabytes, 0),
    );
  }
  return peak;
}

async function start(bench: Bench, env: Record<string, string>): Promise<{ peak: number; after: number }> {
  let after = NaN;
  const peak = await peakOf(async () => {
    const server = await launchSandbox(bench, env);
    await compare(server, nextRequest("US", "MX"));
    after = server.residentMegabytes();
    await server.stop();
  });
  return { peak, after };
}

function openWithDefaults(folder: string): Promise<number> {
  const script = `const { PGlite } = await import("@electric-sql/pglite"); await (await PGlite.create(process.argv[1])).close();`;
  return peakOf(() => run(process.execPath, ["--input-type=module", "-e", script, folder], { cwd: PACKAGE_ROOT }));
}

export async function embedded(bench: Bench): Promise<Row[]> {
  const newFolder = (): string => mkdtempSync(join(bench.folder, "data-"));
  const got = await interleaved<`${"first" | "later"}${"Peak" | "After"}`>(async () => {
    const env = { DATA_DIR: newFolder() };
    const [first, later] = [await start(bench, env), await start(bench, env)];
    return { firstPeak: first.peak, firstAfter: first.after, laterPeak: later.peak, laterAfter: later.after };
  });
  const folder = newFolder();
  const alone = { first: await openWithDefaults(folder), later: await openWithDefaults(folder) };

  return (["first", "later"] as const).map((which) => {
    const [peak, after] = [got[`${which}Peak`], got[`${which}After`]];
    return {
      work: `Memory of a ${which} \`npm start\` on the embedded database`,
      figure: `${peak.toFixed(0)} MB at its peak, ${after.toFixed(0)} after`,
      baseline: `${alone[which].toFixed(0)} MB at the peak of PGlite alone, on its defaults`,
      target: `${PEAK_TARGET_MB} MB, ${AFTER_TARGET_MB} after`,
      met: peak <= PEAK_TARGET_MB && after <= AFTER_TARGET_MB,
    };
  });
}
