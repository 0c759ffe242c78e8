// Stellar's key encoding (SEP-23). The SDK has it too, but takes longer to load than a whole comparison.
import { base32nopad as base32 } from "@scure/base";
import type * as z from "zod";

export type AccountId = string & z.$brand<"AccountId">;

const VERSION_BYTE = { account: 6 << 3, muxed: 12 << 3, secret: 18 << 3 } as const;
type KeyKind = keyof typeof VERSION_BYTE;

function crc16(bytes: Uint8Array): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? ((crc << 1) ^ 0x1021) & 0xffff : crc << 1;
  }
  return crc;
}

export function encodeKey(kind: KeyKind, key: Uint8Array): string {
  const payload = Uint8Array.of(VERSION_BYTE[kind], ...key);
  const checksum = crc16(payload);
  return base32.encode(Uint8Array.of(...payload, checksum & 0xff, checksum >> 8));
}

export function isKey(kind: KeyKind, text: string): boolean {
  return /^[A-Z2-7]{56}$/.test(text) && encodeKey(kind, base32.decode(text).subarray(1, 33)) === text;
}

export function readAccountId(text: string): AccountId | undefined {
  const id = text.trim().toUpperCase();
  return isKey("account", id) ? (id as AccountId) : undefined;
}

/** An account's address, or a muxed one (M…), which adds a 64-bit id. */
export function readPayableAddress(text: string): string | undefined {
  const address = text.trim().toUpperCase();
  // The last letter holds one bit of padding, which must be 0.
  if (!/^M[A-Z2-7]{67}[ACEGIKMOQSUWY246]$/.test(address)) return readAccountId(address);
  return encodeKey("muxed", base32.decode(address).subarray(1, 41)) === address ? address : undefined;
}
