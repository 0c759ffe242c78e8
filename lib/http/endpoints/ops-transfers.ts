import { transferSearchSchema } from "../../contract/requests/support.ts";
import { transferListSchema } from "../../contract/support.ts";
import { parseInput } from "../../errors.ts";
import { searchTransfers } from "../../ops/transfer-search.ts";
import type { Operation } from "../endpoint.ts";
import { json, readParameters } from "../messages.ts";

export const GET: Operation = {
  id: "searchTransfers",
  summary: "Find transfers, or list those that need attention",
  access: "ops",
  query: transferSearchSchema,
  answer: { schema: transferListSchema },
  handle: async ({ app, request }) =>
    json(await searchTransfers(app, parseInput(transferSearchSchema, readParameters(request)))),
};
