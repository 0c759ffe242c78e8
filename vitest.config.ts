import { defineConfig } from "vitest/config";
import { NODE_FLAGS } from "./tests/support/speed.ts";

const timeouts = { testTimeout: 60_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        // Needs nothing but Node.
        test: {
          name: "default",
          exclude: ["tests/services/**"],
          include: ["tests/**/*.test.ts"],
          globalSetup: "tests/support/pglite-setup.ts",
          setupFiles: "tests/support/worker-setup.ts",
          execArgv: NODE_FLAGS,
          // A worker keeps its modules and its database from file to file, so a test must undo what it changes.
          isolate: false,
          // Node strips the types itself, which spares the product's code Vite's slower stand-in for imports.
          server: { deps: { external: [/\/(lib|sandbox|soak)\/(?!(.*\/)?tests\/).*\.ts$/] } },
          ...timeouts,
        },
      },
      {
        // Needs PostgreSQL, PostgREST and Chromium, which .ci/run installs.
        test: {
          name: "services",
          include: ["tests/services/**/*.test.ts"],
          globalSetup: ["tests/support/pglite-setup.ts", "tests/support/postgres-setup.ts"],
          ...timeouts,
        },
      },
    ],
  },
});
