// Builds lib/client/ as `remitroute-client`, a package with no dependencies, in dist/client-package.
// The contract's types are inferred from zod schemas, so the compiler is made to write them out in full.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import project from "../package.json" with { type: "json" };

const ROOT = resolve(import.meta.dirname, "..");
const CLIENT = "lib/client";
const CONTRACT_IMPORT = /type \{([^}]*)\} from "\.\.\/(contract\/[^"]+)"/g;

const MANIFEST = {
  name: "remitroute-client",
  version: project.version,
  description: "The wallet's client for a remitroute service. It needs only fetch.",
  license: project.license,
  type: "module",
  sideEffects: false,
  main: "./index.js",
  types: "./index.d.ts",
  exports: { ".": { types: "./index.d.ts", default: "./index.js" }, "./package.json": "./package.json" },
};

const README = `# ${MANIFEST.name}

${MANIFEST.description}

\`\`\`js
import { createClient } from "${MANIFEST.name}";

const client = createClient({ baseUrl: "http://127.0.0.1:3001" });
const { routes } = await client.compareRoutes({ origin: "US", destination: "MX", amount: 1000 });
\`\`\`

The manual is docs/api.md and docs/transfers.md in the remitroute repository.
`;

function filesIn(folder: string): [name: string, text: string][] {
  return readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]);
}

/** A module with one constant for each contract type that the client names. Its declarations spell the types out. */
function contractAsConstants(pathToLib: string): string {
  const constants = filesIn(join(ROOT, CLIENT))
    .flatMap(([, text]) => [...text.matchAll(CONTRACT_IMPORT)])
    .flatMap(([, names = "", file]) =>
      (names.replaceAll(/ as \w+/g, "").match(/\w+/g) ?? []).map(
        (name) => `export const ${name} = plain<import("${pathToLib}/${file}").${name}>();`,
      ),
    );
  return [
    "type Plain<T> = T extends string ? `${T}` : T extends object ? { [Key in keyof T]: Plain<T[Key]> } : T;",
    "declare function plain<T>(): Plain<T>;",
    ...new Set(constants),
  ].join("\n");
}

/** Returns the package's code and declarations, by file name. */
function compile(scratch: string): [name: string, text: string][] {
  const out = join(scratch, "out");
  writeFileSync(join(scratch, "contract.ts"), contractAsConstants(relative(scratch, join(ROOT, "lib"))));
  writeFileSync(
    join(scratch, "tsconfig.json"),
    JSON.stringify({
      extends: join(ROOT, "tsconfig.json"),
      compilerOptions: { declaration: true, outDir: out },
      include: [],
      files: [join(ROOT, CLIENT, "index.ts"), "contract.ts"],
    }),
  );
  execFileSync(process.execPath, [join(ROOT, "node_modules/typescript/bin/tsc"), "-p", scratch], { stdio: "inherit" });
  const contract = readFileSync(join(out, relative(ROOT, scratch), "contract.d.ts"), "utf8").replaceAll(
    /^export declare const (\w+)(?::| =)/gm,
    "export type $1 =",
  );
  const leak = /\bimport\b.*|.*\bany\b.*/.exec(contract);
  if (leak) throw new Error(`A type of the contract could not be written out: ${leak[0].trim()}`);
  return [
    ["contract.d.ts", contract],
    ...filesIn(join(out, CLIENT)).map(([name, text]): [string, string] => [
      name,
      text.replaceAll(/"\.\.\/contract\/[^"]+"/g, '"./contract.js"').replaceAll(/(?<="\.\/[\w-]+)\.ts"/g, '.js"'),
    ]),
  ];
}

const folder = join(ROOT, "dist/client-package");
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder, { recursive: true });
const scratch = mkdtempSync(join(ROOT, "dist/client-types-"));
try {
  for (const [name, text] of compile(scratch)) writeFileSync(join(folder, name), text);
  writeFileSync(join(folder, "package.json"), `${JSON.stringify(MANIFEST, null, 2)}\n`);
  writeFileSync(join(folder, "README.md"), README);
  copyFileSync(join(ROOT, "LICENSE"), join(folder, "LICENSE"));
} finally {
  rmSync(scratch, { recursive: true });
}
