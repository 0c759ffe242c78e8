import { createClient, type WebSocketLikeConstructor } from "@supabase/supabase-js";
import { CALL_TIMEOUT_MS, StatementTimeout, type Driver } from "./database.ts";

/** supabase-js refuses to start on Node 20 without a WebSocket class, though Realtime is never used here. */
const noRealtime = Object as unknown as WebSocketLikeConstructor;

export function openSupabase(url: string, secretKey: string): Driver {
  const client = createClient(url, secretKey, {
    auth: { persistSession: false, autoRefreshToken: false, detectSessionInUrl: false },
    realtime: { transport: noRealtime },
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
