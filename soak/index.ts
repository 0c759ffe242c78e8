// `npm run soak`: drives the transfer state machine through simulated faults. docs/soak.md gives the method.
import { Command, InvalidArgumentError } from "commander";
import { useNativeSignatures } from "../sandbox/native-signatures.ts";
import { soak } from "./run.ts";

const MAX_STORIES = 3;

function wholeNumber(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It must be a whole number from 1 to 999999999.");
  return Number(text);
}

const { transfers: wanted, seed } = new Command("npm run soak --")
  .option("--transfers <count>", "how many transfers to run, at least", wholeNumber, 10_000)
  .option("--seed <number>", "the first scene's seed", wholeNumber, 1)
  .parse()
  .opts<{ transfers: number; seed: number }>();

useNativeSignatures();
let breaches = 0;
const { transfers, scenes, tally } = await soak(wanted, seed, (sceneSeed, { rule, problem, story }) => {
  console.log(`Seed ${sceneSeed} breaks ${rule}. ${problem}`);
  if (++breaches > MAX_STORIES) return;
  for (const line of story) console.log(`    ${line}`);
  console.log(`    Run it alone: npm run soak -- --transfers 1 --seed ${sceneSeed}`);
});

for (const [what, count] of [...tally].sort(([left], [right]) => left.localeCompare(right)))
  console.log(`${String(count).padStart(10)}  ${what}`);
const { user, system } = process.cpuUsage();
const seconds = Math.round((user + system) / 1e6);
console.log(`${transfers} transfers in ${scenes} scenes, ${breaches} breaches, ${seconds} s of processor time.`);
process.exitCode = breaches > 0 ? 1 : 0;
