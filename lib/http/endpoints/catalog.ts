import type { Snapshot } from "../../catalog/snapshot.ts";
import { catalogAnchorOf, countriesOf } from "../../catalog/views.ts";
import { catalogFilterSchema } from "../../contract/requests/catalog.ts";
import { parseInput } from "../../errors.ts";
import type { App } from "../app.ts";
import type { Call, Endpoint } from "../endpoint.ts";
import { json, readParameters, type ApiResponse } from "../messages.ts";

async function snapshotOf({ memory, config }: App): Promise<Snapshot> {
  return memory.current() ?? memory.load(config.compareDeadlineMs);
}

async function listAnchors({ app, request }: Call): Promise<ApiResponse> {
  const { country, type, operationalOnly } = parseInput(catalogFilterSchema, readParameters(request));
  const snapshot = await snapshotOf(app);
  const anchors = snapshot.entries
    .filter((entry) => (country ?? entry.country) === entry.country && (type ?? entry.type) === entry.type)
    .map((entry) => catalogAnchorOf(snapshot.listingOf(entry)))
    .filter(({ operational }) => operational || !operationalOnly);
  return json({ anchors });
}

export const catalog: Endpoint = { methods: { GET: { handle: listAnchors } } };

export const countries: Endpoint = {
  methods: { GET: { handle: async ({ app }) => json(countriesOf(await snapshotOf(app))) } },
};
