import * as z from "zod";
import { corridorPricesSchema, pricedCorridorsSchema } from "../../contract/prices.ts";
import { MOST_SERIES, pricesFilterSchema } from "../../contract/requests/operations.ts";
import { invalidField, parseInput } from "../../errors.ts";
import { corridorNameOf, readPricedCorridors, readPrices, WATCHED_AMOUNT_USD } from "../../ops/price-store.ts";
import { cutPage, keyIn, pageOf } from "../../paging.ts";
import type { Call, Operation } from "../endpoint.ts";
import { json, readParameters, type ApiResponse } from "../messages.ts";

async function read({ app: { db, runtime }, request }: Call): Promise<ApiResponse> {
  const { origin, destination, ...page } = parseInput(pricesFilterSchema, readParameters(request));
  if (!origin && !destination) {
    const corridors = await readPricedCorridors(db, runtime.now());
    const { items, nextCursor = null } = pageOf("corridors", corridors, corridorNameOf, page);
    return json({ corridors: items, nextCursor });
  }
  if (!origin) throw invalidField("origin", "is required with destination");
  if (!destination) throw invalidField("destination", "is required with origin");

  const list = `prices ${corridorNameOf({ origin, destination })}`;
  const limit = Math.min(page.limit ?? Infinity, MOST_SERIES);
  const rows = await readPrices(
    db,
    { origin, destination, limit: limit + 1, after: keyIn(page.cursor, list) },
    runtime.now(),
  );
  const { items: routes, nextCursor } = cutPage(list, rows, ({ routeId }) => routeId, limit);
  return json({ origin, destination, amountUsd: WATCHED_AMOUNT_USD, routes, nextCursor });
}

export const GET: Operation = {
  id: "getPriceHistory",
  summary: "Read each route's cost over 90 days, or list the corridors that have a history",
  access: "ops",
  query: pricesFilterSchema,
  answer: { schema: z.union([corridorPricesSchema, pricedCorridorsSchema]) },
  handle: read,
};
