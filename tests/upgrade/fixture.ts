import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { Keypair } from "@stellar/stellar-sdk";

const read = (name) => readFileSync(new URL(`fixture/${name}`, import.meta.url), "utf8");

export const databaseSql = read("database.sql");
export const [released, ...scenes] = read("observed.ndjson")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));
export const { networkPassphrase: PASSPHRASE } = scenes.find(({ opened }) => opened.next.xdr).opened.next;

/** The released sandbox's keys, which the fixture fixes whatever today's sandbox does. */
export const releasedKey = (label) =>
  Keypair.fromRawEd25519Seed(createHash("sha256").update(`remitroute sandbox ${label}`).digest());
