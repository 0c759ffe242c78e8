import { enableCompileCache, flushCompileCache } from "node:module";
import { afterAll } from "vitest";
import { COMPILE_CACHE } from "./speed.ts";

enableCompileCache(COMPILE_CACHE);
// A worker is killed at the end, so it would never write the cache by itself.
afterAll(() => flushCompileCache());

// Tests that launch the command still run on the SDK's own signatures.
(await import("../../sandbox/native-signatures.ts")).useNativeSignatures();
