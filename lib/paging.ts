// A cursor holds the key of a page's last item, not a position, so a change between pages repeats and skips nothing.
import { invalidField } from "./errors.ts";

const DEFAULT_LIMIT = 100;

export interface PageRequest {
  readonly limit?: number | undefined;
  readonly cursor?: string | undefined;
}

export interface Page<Item> {
  readonly items: readonly Item[];
  /** Null on the last page, and undefined where the list was asked for whole. */
  readonly nextCursor: string | null | undefined;
}

export function cursorOf(list: string, key: string): string {
  return Buffer.from(`${list}\n${key}\n`).toString("base64url");
}

/** Refuses a cursor that is cut short, is another list's, or whose key has not the given form. */
export function keyIn(cursor: string | undefined, list: string, form = /^[^\0]+$/): string | undefined {
  if (cursor === undefined) return undefined;
  const key = Buffer.from(cursor, "base64url")
    .toString()
    .slice(list.length + 1, -1);
  if (cursorOf(list, key) === cursor && form.test(key)) return key;
  throw invalidField(
    "cursor",
    "is not one that this list gave. Send `nextCursor` unchanged, or none for the first page",
  );
}

/** Makes a page of `rows`, which were read with room for one more than `limit`. */
export function cutPage<Item>(
  list: string,
  rows: readonly Item[],
  keyOf: (item: Item) => string,
  limit: number,
): Page<Item> & { readonly nextCursor: string | null } {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return { items: rows.slice(0, limit), nextCursor: last === undefined ? null : cursorOf(list, keyOf(last)) };
}

/** Pages a list that is in memory, in the order of its keys. Without `limit` and `cursor`, leaves it as it is. */
export function pageOf<Item>(
  list: string,
  items: readonly Item[],
  keyOf: (item: Item) => string,
  { limit, cursor }: PageRequest,
): Page<Item> {
  if (limit === undefined && cursor === undefined) return { items, nextCursor: undefined };
  const after = keyIn(cursor, list) ?? "";
  const rest = items.filter((item) => keyOf(item) > after).sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  return cutPage(list, rest, keyOf, limit ?? DEFAULT_LIMIT);
}
