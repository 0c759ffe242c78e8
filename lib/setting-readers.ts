// Reads the text of one setting, or of one item in a list.
import type * as z from "zod";
import { HUNDRED, readDecimal, ZERO, type Exact } from "./money/exact.ts";
import { readCountry, type CountryCode } from "./money/places.ts";
import { textReadBy } from "./money/schemas.ts";

export function wholeNumber(min: number, max: number): z.ZodType<number, string> {
  const read = (text: string): number | undefined =>
    /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined;
  return textReadBy(read, `must be a whole number from ${min} to ${max}`);
}

export function list<Item>(
  separator: RegExp,
  read: (text: string) => Item | undefined,
  problem: string,
): z.ZodType<Item[], string> {
  return textReadBy((text) => {
    const items = text.split(separator).filter(Boolean).map(read);
    return items.length > 0 && items.every((item) => item !== undefined) ? items : undefined;
  }, problem);
}

export function readWebUrl(text: string): string | undefined {
  return /^https?:\/\//i.test(text) && URL.canParse(text) ? text : undefined;
}

export function readPercent(text: string): Exact | undefined {
  const value = readDecimal(text);
  return value && !value.isBelow(ZERO) && value.isBelow(HUNDRED) ? value : undefined;
}

export function readLumens(text: string): Exact | undefined {
  const value = readDecimal(text);
  return value && !value.isBelow(ZERO) ? value : undefined;
}

export function readOrigin(text: string): string | undefined {
  if (text === "*") return text;
  return URL.canParse(text) && new URL(text).host ? `${new URL(text).protocol}//${new URL(text).host}` : undefined;
}

/** Only the first `=` divides the pair, since a token may end in some. */
export function readHostToken(text: string): [host: string, token: string] | undefined {
  const [, host = "", secret] = /^([^=/@?#]+)=([!-~]+)$/.exec(text) ?? [];
  return secret && URL.canParse(`https://${host}`) ? [new URL(`https://${host}`).host, secret] : undefined;
}

/** A name may hold spaces. Only the first `:` divides the pair, since a token may hold some. */
export function readNamedToken(text: string): { name: string; token: string } | undefined {
  const [, name, secret] = /^([^:\p{Cc}]{1,100}):\s*([!-~]+)$/u.exec(text) ?? [];
  return name && secret ? { name: name.trim(), token: secret } : undefined;
}

export function readCorridor(text: string): { origin: CountryCode; destination: CountryCode } | undefined {
  const [origin, destination] = /^(\w+)-(\w+)$/.exec(text)?.slice(1).map(readCountry) ?? [];
  return origin && destination && { origin, destination };
}

/** Node's decoder skips what is not base64, so the key is encoded again and compared. */
export function isWebhookSecret(text: string): boolean {
  const [, encoded = ""] = /^whsec_(.+)$/.exec(text) ?? [];
  const key = Buffer.from(encoded, "base64");
  return key.length >= 16 && key.toString("base64") === encoded;
}

/** Only the first `=` divides the pair, since a URL may hold some. */
export function readChainUrl(text: string): [chain: string, url: string] | undefined {
  const [, chain, url = ""] = /^([\w-]+)=(.+)$/.exec(text) ?? [];
  return chain && readWebUrl(url) ? [chain.toLowerCase(), url] : undefined;
}
