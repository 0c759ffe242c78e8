// What makes a Node process start sooner, for the test workers and the commands that tests launch.
import { resolve } from "node:path";

/** Optimising PGlite's WebAssembly costs more processor time than a short-lived process gets back. */
export const NODE_FLAGS = ["--liftoff-only"];
export const COMPILE_CACHE = resolve("node_modules/.cache/remitroute/compiled");
