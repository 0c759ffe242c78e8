const MAX_ID_MEMO = 2n ** 64n - 1n;

export function isIdMemo(text: string): boolean {
  return /^\d{1,20}$/.test(text) && BigInt(text) <= MAX_ID_MEMO;
}
