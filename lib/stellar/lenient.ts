// Schemas for anchors' documents: an odd field reads as absent and costs nothing else.
import * as z from "zod";
import { readDecimal } from "../money/exact.ts";
import { isRecord } from "../net/json.ts";

const MAX_ITEMS = 200;

export function lenient<Value>(read: (value: unknown) => Value): z.ZodType<Value> {
  return z.unknown().optional().transform(read);
}

export function textUpTo(length: number): z.ZodType<string | undefined> {
  return lenient((value) =>
    typeof value === "string" || typeof value === "number"
      ? String(value).trim().slice(0, length) || undefined
      : undefined,
  );
}

export const text = textUpTo(500);
export const decimal = lenient(readDecimal);
/** A time without a zone is UTC, wherever this runs. */
export const time = lenient((value) => {
  if (typeof value !== "string") return undefined;
  const zoneless = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)$/i.exec(value.trim());
  return Date.parse(zoneless ? `${zoneless[1]}T${zoneless[2]}Z` : value.trim()) || undefined;
});
export const flag = lenient((value) => {
  const word = typeof value === "string" ? value.trim().toLowerCase() : value;
  return word === true || word === "true" ? true : word === false || word === "false" ? false : undefined;
});

/** The items that `schema` accepts. */
export function listOf<Item>(schema: z.ZodType<Item>): z.ZodType<NonNullable<Item>[]> {
  return lenient((value) =>
    (Array.isArray(value) ? value.slice(0, MAX_ITEMS) : []).flatMap((item) => {
      const { data } = schema.safeParse(item);
      return data === undefined || data === null ? [] : [data];
    }),
  );
}

/** The members that `schema` accepts, as pairs, so that a key such as `__proto__` is only text. */
export function entriesOf<Item>(schema: z.ZodType<Item>): z.ZodType<[string, Item][]> {
  return lenient((value) =>
    Object.entries(isRecord(value) ? value : {})
      .slice(0, MAX_ITEMS)
      .flatMap(([key, item]): [string, Item][] => {
        const result = schema.safeParse(item);
        return result.success ? [[key.slice(0, 100), result.data]] : [];
      }),
  );
}

export function maybe<Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> {
  return lenient((value) => schema.safeParse(value).data);
}
