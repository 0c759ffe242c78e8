import { operatorHeadersSchema } from "../../contract/requests/operations.ts";
import { erasureRequestSchema } from "../../contract/requests/support.ts";
import { erasureResultSchema } from "../../contract/support.ts";
import { parseInput } from "../../errors.ts";
import { eraseAccount } from "../../ops/erasure.ts";
import type { Call, Operation } from "../endpoint.ts";
import { json, readJson, type ApiResponse } from "../messages.ts";

async function erase({ app, request, actor }: Call): Promise<ApiResponse> {
  const owner = parseInput(erasureRequestSchema, await readJson(request));
  return json(await eraseAccount(app, owner, actor()));
}

export const POST: Operation = {
  id: "eraseAccount",
  summary: "Erase who an account's finished transfers were from",
  access: "ops",
  headers: operatorHeadersSchema,
  body: { schema: erasureRequestSchema },
  answer: { schema: erasureResultSchema },
  handle: erase,
};
