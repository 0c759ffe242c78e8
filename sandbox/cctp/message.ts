// CCTP V2's burn message, read apart from the service's own reader so that the two cannot share a mistake.
import { createHash } from "node:crypto";

/** Each field's offset and length in bytes. */
const FIELDS = {
  destination: [8, 4],
  nonce: [12, 32],
  caller: [108, 32],
  minFinality: [140, 4],
  finality: [144, 4],
  recipient: [184, 32],
  amount: [216, 32],
  maxFee: [280, 32],
  fee: [312, 32],
  expiry: [344, 32],
} as const;
const HOOK = 376;
const HOOK_HEADER = 32;

type Field = keyof typeof FIELDS;

export function bytesAt(message: Buffer, field: Field): Buffer {
  const [offset, length] = FIELDS[field];
  return message.subarray(offset, offset + length);
}

export function numberAt(message: Buffer, field: Field): bigint {
  return BigInt(`0x${bytesAt(message, field).toString("hex")}`);
}

export function setNumber(message: Buffer, field: Field, value: bigint): void {
  bytesAt(message, field).write(value.toString(16).padStart(FIELDS[field][1] * 2, "0"), "hex");
}

/** Undefined where the hook is not version 0, or its length is wrong. */
export function hookRecipient(message: Buffer): string | undefined {
  const hook = message.subarray(HOOK);
  if (hook.length < HOOK_HEADER || hook.readUInt32BE(24) !== 0) return undefined;
  const end = HOOK_HEADER + hook.readUInt32BE(28);
  return end <= hook.length ? hook.toString("utf8", HOOK_HEADER, end) : undefined;
}

/** As long as two attesters' signatures, and as tied to the message's every byte. */
export function attestationOf(message: Buffer): Buffer {
  return createHash("shake256", { outputLength: 130 }).update(message).digest();
}
