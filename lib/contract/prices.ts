import * as z from "zod";
import { nextCursorSchema } from "./catalog.ts";
import { confidenceSchema } from "./comparison.ts";

export const pricePointSchema = z
  .object({
    at: z.string(),
    totalCostPercentage: z.number(),
    sendAmount: z.number().describe("200 USD at that time's mid-market rate."),
    receivedAmount: z.number(),
    confidence: confidenceSchema,
  })
  .meta({ id: "PricePoint" });

const seriesAnchorSchema = z.object({ id: z.string(), name: z.string(), domain: z.string(), currency: z.string() });

export const priceSeriesSchema = z
  .object({
    routeId: z.string(),
    originAnchor: seriesAnchorSchema,
    destinationAnchor: seriesAnchorSchema,
    points: z.array(pricePointSchema).describe("Oldest first."),
  })
  .meta({ id: "PriceSeries" });
export type PriceSeries = z.infer<typeof priceSeriesSchema>;

export const corridorPricesSchema = z
  .object({
    origin: z.string(),
    destination: z.string(),
    amountUsd: z.number(),
    routes: z.array(priceSeriesSchema),
    nextCursor: nextCursorSchema,
  })
  .meta({ id: "CorridorPrices" });
export type CorridorPrices = z.infer<typeof corridorPricesSchema>;

export const pricedCorridorSchema = z.object({
  origin: z.string(),
  destination: z.string(),
  routes: z.number(),
  firstAt: z.string(),
  lastAt: z.string(),
});
export type PricedCorridor = z.infer<typeof pricedCorridorSchema>;

export const pricedCorridorsSchema = z
  .object({ corridors: z.array(pricedCorridorSchema), nextCursor: nextCursorSchema })
  .meta({ id: "PricedCorridors" });
export type PricedCorridors = z.infer<typeof pricedCorridorsSchema>;
