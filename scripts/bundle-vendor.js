// The pages' policy allows scripts from their own origin alone, so the libraries that they use are bundled from
// node_modules into public/vendor/, which git ignores. It runs on install and before each Vercel build, on any Node.
import { readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";

const FOLDER = "public/vendor";

/** Each becomes `NAME.js`, with `NAME.css` if it imports a stylesheet. A new library is one line here. */
const BUNDLES = {
  uplot: 'import "uplot/dist/uPlot.min.css"; export { default } from "uplot";',
  client: 'export * from "./lib/client/index.ts";',
  signing:
    'export * from "./lib/verify/index.ts"; export { hash, Keypair, StrKey, TransactionBuilder } from "@stellar/stellar-sdk/base"; export { NETWORKS } from "./lib/stellar/network.ts";',
};

/** Minifying drops the notices that the licences ask to be kept, so they go in a file beside the bundle. */
async function licencesOf(inputs) {
  const packages = new Set(inputs.flatMap((path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
  const notices = [];
  for (const folder of packages)
    for (const name of (await readdir(folder)).filter((file) => /^licen[cs]e(\.|-|$)/i.test(file)))
      notices.push(`${folder.split("node_modules/").at(-1)}\n\n${await readFile(join(folder, name), "utf8")}`);
  return notices.join("\n\n");
}

await rm(FOLDER, { recursive: true, force: true });
for (const [name, contents] of Object.entries(BUNDLES)) {
  const { metafile } = await build({
    stdin: { contents, resolveDir: "." },
    outfile: join(FOLDER, `${name}.js`),
    bundle: true,
    minify: true,
    format: "esm",
    metafile: true,
    logLevel: "warning",
  });
  // This lets the type check of the pages see through the bundle to the library's own types.
  const types = contents.replaceAll(/import "[^"]+";/g, "").replaceAll('from "./', 'from "../../');
  await writeFile(join(FOLDER, `${name}.d.ts`), types);
  await writeFile(join(FOLDER, `${name}.LICENSE.txt`), await licencesOf(Object.keys(metafile.inputs)));
}
