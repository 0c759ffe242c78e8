import { execFile, execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/process.ts";
import { sandboxService } from "../support/service.ts";

// Without the checkout's own Node 24 on the path, the command runs on the machine's Node, as it does for a user.
const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_(?!config_registry)|NODE$)/.test(name))),
  PATH,
};

const CONSUMER = `
  import { createClient, type Route } from "remitroute/client";
  const client = createClient({ baseUrl: "https://remit.example" });
  export const best = async (): Promise<Route | undefined> => (await client.compareRoutes({ origin: "US", destination: "MX", amount: 1 })).routes[0];
  // @ts-expect-error A misspelt field must not compile.
  export const typo = () => client.compareRoutes({ orign: "US" });`;

const CHECKER = `
  import type { TransferCallbacks } from "remitroute/client";
  import { checkStep } from "remitroute/verify";
  export const check: TransferCallbacks["checkStep"] = (step) => checkStep(step, { account: "G", maxSpend: { asset: "USDC", amount: "1" } });`;

const typeCheck = (cwd, ...args) =>
  execFileSync(resolve("node_modules/.bin/tsc"), ["--noEmit", "--strict", "--module", "nodenext", ...args], {
    cwd,
    stdio: "inherit",
  });

test("the client's own package installs alone, calls the service, and has the contract's types", async () => {
  const folder = scratchFolder();
  const run = async (command, ...args) => (await promisify(execFile)(command, args, { cwd: folder, env })).stdout;
  execFileSync("npm", ["run", "--silent", "pack:client", "--", "--pack-destination", folder], { stdio: "pipe" });
  const [tarball] = readdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  await run("npm", "install", "--no-audit", "--no-fund", "--offline", `./${tarball}`);
  expect(readdirSync(join(folder, "node_modules")).filter((name) => name[0] !== ".")).toEqual(["remitroute-client"]);

  const { url } = await sandboxService();
  const compare = `
    const client = (await import("remitroute-client")).createClient({ baseUrl: "${url}" });
    console.log((await client.compareRoutes({ origin: "US", destination: "MX", amount: 1000 })).routes[0].receivedAmount)`;
  expect(await run("node", "--input-type=module", "-e", compare)).toBe("18297.05\n");

  // Declarations are checked too, so an import of zod would fail here.
  writeFileSync(join(folder, "consumer.ts"), CONSUMER.replace("remitroute/client", "remitroute-client"));
  typeCheck(folder, "consumer.ts");

  const declared = readFileSync(join(folder, "node_modules/remitroute-client/contract.d.ts"), "utf8");
  expect(declared).toContain("export type Transfer = {");
  writeFileSync(
    join(folder, "same.ts"),
    `import type { Client as Packed } from "remitroute-client";
     import type { Client as Source } from ${JSON.stringify(resolve("lib/client/index.ts"))};
     type Calls<Client> = { [Name in keyof Client]: Client[Name] extends (...args: infer In) => infer Out ? [In, Out] : never };
     export const same = (packed: Calls<Packed>, source: Calls<Source>): [Calls<Source>, Calls<Packed>] => [packed, source];`,
  );
  typeCheck(folder, "--allowImportingTsExtensions", "--skipLibCheck", "same.ts");
}, 120_000);

test("the tarball installs outside the checkout, with a working command and a typed client", async () => {
  const folder = scratchFolder();
  const run = (command, ...args) => execFileSync(command, args, { cwd: folder, env, encoding: "utf8", stdio: "pipe" });
  execFileSync("npm", ["pack", "--silent", "--pack-destination", folder], { stdio: "pipe" });
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  run(
    "npm",
    "install",
    "--no-audit",
    "--no-fund",
    "--prefer-offline",
    `./${readdirSync(folder).find((name) => name.endsWith(".tgz"))}`,
  );
  expect(readdirSync(join(folder, "node_modules/remitroute"), { recursive: true })).toEqual(
    expect.arrayContaining(["sql/001_catalog.sql", "public/ops.html", "public/openapi.json"]),
  );

  const { routes } = JSON.parse(run("npx", "--no", "remitroute", "compare", "US", "MX", "1000", "--json"));
  expect(routes[0].receivedAmount).toBe(18297.05);
  expect(
    run("node", "--input-type=module", "-e", 'console.log(typeof (await import("remitroute/client")).createClient)'),
  ).toBe("function\n");
  expect(
    run("node", "--input-type=module", "-e", 'console.log(typeof (await import("remitroute/verify")).checkStep)'),
  ).toBe("function\n");

  writeFileSync(join(folder, "consumer.ts"), CONSUMER);
  writeFileSync(join(folder, "checker.ts"), CHECKER);
  typeCheck(folder, "consumer.ts", "checker.ts");
  const { metafile } = await build({
    absWorkingDir: folder,
    entryPoints: ["consumer.ts"],
    bundle: true,
    platform: "browser",
    write: false,
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((path) => !path.includes("dist/lib/client/"))).toEqual(["consumer.ts"]);
}, 240_000);
