// This is the part of supabase-js that calls the database. The rest (Auth, Storage, Realtime) is never used here, and
// would be half of what a cold start loads.
import { PostgrestClient } from "@supabase/postgrest-js";
import { CALL_TIMEOUT_MS, StatementTimeout, type Driver } from "./database.ts";

export function openSupabase(url: string, secretKey: string): Driver {
  const client = new PostgrestClient(`${url.trim().replace(/\/$/, "")}/rest/v1`, {
    schema: "public",
    headers: { apikey: secretKey, authorization: `Bearer ${secretKey}` },
  });
  return {
    async call(name, json) {
      const args: unknown = JSON.parse(json);
      const signal = AbortSignal.timeout(CALL_TIMEOUT_MS);
      const response = await client.rpc(name, { args }).abortSignal(signal);
      if (response.error && signal.aborted) throw new StatementTimeout(name);
      if (response.error) throw Object.assign(new Error(response.error.message), { code: response.error.code });
      const result: unknown = response.data;
      return result;
    },
    close: () => Promise.resolve(),
  };
}
