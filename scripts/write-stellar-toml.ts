// Vercel does not rewrite /.well-known, so its build writes stellar.toml into public/. The local server makes it live.
import { mkdir, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { readConfig } from "../lib/config.ts";
import { PACKAGE_ROOT } from "../lib/package-root.ts";
import { ownToml } from "../lib/proofs/signer.ts";
import { OWN_TOML_PATH } from "../lib/stellar/own-toml.ts";
import { messageOf } from "../lib/runtime.ts";

const file = join(PACKAGE_ROOT, "public", OWN_TOML_PATH);
await rm(file, { force: true });

if (process.env.STELLAR_SIGNING_SECRET?.trim()) {
  try {
    const toml = ownToml(readConfig({ ...process.env, VERCEL: "1" }));
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, toml);
  } catch (error) {
    console.error(`stellar.toml cannot be written: ${messageOf(error)}`);
    process.exitCode = 1;
  }
} else {
  console.warn("STELLAR_SIGNING_SECRET is not set, so this deployment has no stellar.toml and signs no receipts.");
}
