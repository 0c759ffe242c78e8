import * as z from "zod";
import { catalogAnchorOf } from "../../catalog/views.ts";
import { catalogAnchorSchema } from "../../contract/catalog.ts";
import { catalogFilterSchema } from "../../contract/requests/catalog.ts";
import { parseInput } from "../../errors.ts";
import type { Call, Operation } from "../endpoint.ts";
import { json, readParameters, type ApiResponse } from "../messages.ts";
import { snapshotOf } from "../snapshot.ts";

async function listAnchors({ app, request }: Call): Promise<ApiResponse> {
  const { country, type, operationalOnly } = parseInput(catalogFilterSchema, readParameters(request));
  const snapshot = await snapshotOf(app);
  const anchors = snapshot.entries
    .filter((entry) => (country ?? entry.country) === entry.country && (type ?? entry.type) === entry.type)
    .map((entry) => catalogAnchorOf(snapshot.listingOf(entry)))
    .filter(({ operational }) => operational || !operationalOnly);
  return json({ anchors });
}

export const GET: Operation = {
  id: "listCatalog",
  summary: "List the catalog's entries",
  access: "public",
  query: catalogFilterSchema,
  answer: { schema: z.object({ anchors: z.array(catalogAnchorSchema) }) },
  handle: listAnchors,
};
