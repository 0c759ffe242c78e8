import { mkdir, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { ROUTE_TABLE } from "../lib/http/routes.ts";
import { PACKAGE_ROOT } from "../lib/package-root.ts";
import { routeFiles } from "./route-files.ts";

const files = await routeFiles(ROUTE_TABLE);
// Every file in api/ is generated, and Vercel would deploy a leftover one as a function.
await rm(join(PACKAGE_ROOT, "api"), { recursive: true, force: true });
for (const [name, text] of files) {
  const path = join(PACKAGE_ROOT, name);
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, text);
}
