import { readQuery, type Query } from "../../compare/request.ts";
import { compareAnswerSchema, compareBodySchema } from "../../contract/compare-batch.ts";
import { COMPARE_REQUESTS, COMPARISON } from "../../contract/examples.ts";
import { batchRequestSchema } from "../../contract/requests/compare.ts";
import { parseInput, ServiceError } from "../../errors.ts";
import { isRecord } from "../../net/json.ts";
import { hasWalletKey } from "../auth.ts";
import type { Call, Operation } from "../endpoint.ts";
import { errorBody } from "../error-response.ts";
import { json, readJson, type ApiResponse } from "../messages.ts";

function queryOf({ app, request }: Call, body: unknown): Query {
  const query = readQuery(body);
  return hasWalletKey(request, app.config) ? { ...query, withPartners: true } : query;
}

async function compareBatch(call: Call, body: unknown): Promise<ApiResponse> {
  const { app, requestId, logged, spend } = call;
  const { requests } = parseInput(batchRequestSchema, body);
  spend(requests.length - 1);
  logged.requests = requests.length;
  const results = requests.map(async (request) => {
    try {
      return (await app.comparer.compare(queryOf(call, request))).comparison;
    } catch (error) {
      if (error instanceof ServiceError) return errorBody(error, requestId);
      throw error;
    }
  });
  return json({ results: await Promise.all(results) });
}

export async function handle(call: Call): Promise<ApiResponse> {
  const body = await readJson(call.request);
  if (isRecord(body) && "requests" in body) return compareBatch(call, body);
  const { comparison } = await call.app.comparer.compare(queryOf(call, body));
  const { routes, meta } = comparison;
  call.logged.corridor = `${meta.origin ?? meta.sendAsset}>${meta.destination ?? meta.receiveAsset}`;
  call.logged.routes = routes.length;
  return json(comparison);
}

// The compare function imports only `access` and `handle`, so that its bundle leaves out the answer's schemas.
export const access = "public";

export const POST: Operation = {
  id: "compareRoutes",
  summary: "Rank the routes for a transfer, or for several at once",
  access,
  body: { schema: compareBodySchema, examples: COMPARE_REQUESTS },
  answer: { schema: compareAnswerSchema, example: COMPARISON },
  handle,
};
