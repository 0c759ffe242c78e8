// Holds the burn that the service builds, and its fee, to a real message from Base to Stellar on mainnet.
// Usage: node scripts/check-cctp-capture.ts FOLDER, where the folder has the two recordings named below.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeFunctionData, pad } from "viem";
import { mismatchIn } from "../lib/cctp/burn-match.ts";
import { burnCalldata, MESSENGER_ABI } from "../lib/cctp/burn.ts";
import { CCTP, FINALITY_THRESHOLD } from "../lib/cctp/chains.ts";
import { feeOn, readFeeRates } from "../lib/cctp/fees.ts";
import { readBurnMessage } from "../lib/cctp/message.ts";
import { Exact } from "../lib/money/exact.ts";

const [folder] = process.argv.slice(2);
assert(folder, "Name the folder that holds the recordings.");
const read = (name: string): string => readFileSync(join(folder, name), "utf8").trim();
const millionthsOf = (amount: Exact): bigint => BigInt(amount.times(Exact.of(1_000_000)).toString());

const message = readBurnMessage(read("message.base-to-stellar.mainnet.hex"));
assert(message?.forwardTo, "The recorded message could not be read.");
const rates = readFeeRates(JSON.parse(read("iris-fees-6-27.mainnet.json")), "");
const rate = rates.find(({ method }) => method === "fast");
const { forwarder, chains } = CCTP.mainnet;
const chain = chains.find(({ name }) => name === "base");
assert(rate && chain, "There is no fast fee, or no row for Base.");

const { amount, forwardTo: account } = message;
const fee = feeOn(amount, rate.share);
const data = burnCalldata({
  amount: millionthsOf(amount),
  maxFee: millionthsOf(fee),
  minFinalityThreshold: FINALITY_THRESHOLD.fast,
  usdc: chain.usdc,
  forwarder,
  recipient: account,
});
const [, domain, recipient, token, caller, , finality, hook] = decodeFunctionData({ abi: MESSENGER_ABI, data }).args;

const comparisons = [
  ["source domain", chain.domain, message.sourceDomain],
  ["destination domain", domain, message.destinationDomain],
  ["messenger", pad(chain.messenger).toLowerCase(), message.sender],
  ["mint recipient", recipient, message.mintRecipient],
  ["caller", caller, message.destinationCaller],
  ["token", pad(token).toLowerCase(), message.burnToken],
  ["hook", hook, message.hookData],
  ["finality", finality, message.finalityExecuted],
  ["fee", fee.toString(), message.feeExecuted.toString()],
] as const;
for (const [name, ours, recorded] of comparisons) {
  assert.equal(ours, recorded, `The ${name} is ${ours} here, and ${recorded} in the real message.`);
  console.log(`same ${name}: ${ours}`);
}
const evmAccount = `0x${message.burner.slice(-40)}`;
assert.equal(mismatchIn(message, { chain, forwarder, evmAccount, account, amount }), undefined);
console.log(`The message is accepted, and mints ${amount.minus(fee).toString()} of ${amount.toString()} USDC.`);
