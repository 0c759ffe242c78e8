// Builds one function as a deployment would, for the tests and the benchmark. It needs no account and no network.
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";

import { dirname, join } from "node:path";

import { PACKAGE_ROOT } from "../lib/package-root.ts";
import vercelJson from "../vercel.json" with { type: "json" };

type BuiltFile = { type: "FileBlob"; data: string | Buffer } | { type: "FileFsRef"; fsPath: string };

/** The part of `@vercel/node` used here. Its own types cover only request helpers. */
interface Builder {
  build(options: object): Promise<{ output: { handler: string; files: Record<string, BuiltFile> } }>;
}

export interface BuiltFunction {
  /** The module whose default export has `fetch`. */
  readonly handler: string;
  readonly files: readonly string[];
}

/** Writes the function's bundle into `folder`, which then holds all that the function can load. */
export async function buildFunction(entrypoint: string, folder: string, buildCommand?: string): Promise<BuiltFunction> {
  const { includeFiles } = vercelJson.functions["api/**/*.ts"];
  const builder = createRequire(import.meta.url)("@vercel/node") as Builder;
  const { output } = await builder.build({
    entrypoint,
    files: { [entrypoint]: { fsPath: join(PACKAGE_ROOT, entrypoint) } },
    workPath: PACKAGE_ROOT,
    // Together these make it use the checkout as it is, without copying or installing.
    meta: { skipDownload: true },
    considerBuildCommand: true,
    config: { includeFiles, projectSettings: { installCommand: "", buildCommand } },
  });
  for (const [name, file] of Object.entries(output.files)) {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFile(join(folder, name), file.type === "FileBlob" ? file.data : await readFile(file.fsPath));
  }
  return { handler: join(folder, output.handler), files: Object.keys(output.files) };
}
