// PGlite takes seconds to make a cluster and a fraction of one to load a copy, so one is kept for every run.
import { existsSync } from "node:fs";
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { PGlite } from "@electric-sql/pglite";

export default async function setup(project) {
  const { version } = JSON.parse(await readFile("node_modules/@electric-sql/pglite/package.json", "utf8"));
  const cluster = resolve(`node_modules/.cache/remitroute/empty-cluster-${version}.tar`);
  if (!existsSync(cluster)) {
    const pglite = await PGlite.create();
    const draft = `${cluster}.${process.pid}`;
    await mkdir(dirname(cluster), { recursive: true });
    await writeFile(draft, Buffer.from(await (await pglite.dumpDataDir("none")).arrayBuffer()));
    await pglite.close();
    await rename(draft, cluster);
  }
  project.provide("emptyCluster", cluster);
}
