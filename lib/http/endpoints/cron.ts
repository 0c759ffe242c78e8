import { refreshCountsSchema } from "../../contract/operations.ts";
import type { Call, Operation } from "../endpoint.ts";
import { json, type ApiResponse } from "../messages.ts";
import { runAppSchedule } from "../scheduled-work.ts";

async function refresh({ app, logged }: Call): Promise<ApiResponse> {
  const counts = await runAppSchedule(app, { budgetMs: app.config.cronBudgetMs });
  Object.assign(logged, counts);
  return json(counts);
}

export const GET: Operation = {
  id: "refresh",
  summary: "Probe the stalest domains, renew the FX table and follow unattended transfers",
  access: "cron",
  answer: { schema: refreshCountsSchema, example: { refreshed: 8, failed: 1, remaining: 0 } },
  handle: refresh,
};
