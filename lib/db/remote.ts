import type { Driver } from "./database.ts";

export type RemoteDatabase =
  | { readonly kind: "supabase"; readonly url: string; readonly secretKey: string }
  | { readonly kind: "postgres"; readonly url: string };

/** Loads only the driver that is configured. PGlite is absent here, or Vercel's builder would bundle it. */
export async function openRemote(target: RemoteDatabase, { onVercel = false } = {}): Promise<Driver> {
  if (target.kind === "supabase") return (await import("./supabase.ts")).openSupabase(target.url, target.secretKey);
  const [{ openPostgres }, vercel] = await Promise.all([
    import("./postgres.ts"),
    // The package's root loads much else, which would slow a cold start.
    onVercel ? import("@vercel/functions/db-connections") : undefined,
  ]);
  return openPostgres(target.url, vercel?.attachDatabasePool);
}
