import { unprobed } from "../../lib/catalog/domain-state.ts";
import { readConfig, type Environment } from "../../lib/config.ts";
import { readDomain } from "../../lib/contract/domain.ts";
import type { LiveReport } from "../../lib/contract/operations.ts";
import { isLoopbackHost } from "../../lib/net/address-guard.ts";
import { createOutbound } from "../../lib/net/outbound.ts";
import { examine } from "../../lib/ops/doctor.ts";
import { print, printable, printJson } from "./terminal.ts";

function describe({ domain, status, sep, findings, suggestedEntries }: LiveReport, network: string): string {
  const supported = Object.entries(sep).flatMap(([name, on]) => (on ? name.replace("sep", "SEP-") : []));
  const lines = [
    `${domain} is ${status} on ${network}.${supported.length > 0 ? ` It has ${supported.join(", ")}.` : ""}`,
    ...(findings.length === 0 ? ["", "No findings."] : []),
    ...findings.flatMap(({ severity, code, message, fix }) => ["", `${severity} ${code}: ${message}`, `  Fix: ${fix}`]),
    ...(suggestedEntries.length > 0 ? ["", "Suggested entries (--json gives them in full):"] : []),
    ...suggestedEntries.map(({ type, country, currency, asset }) => `  ${type} ${country} ${currency}, as ${asset}`),
  ];
  return lines.map(printable).join("\n");
}

/** Needs no database. Exits 1 on an error finding. */
export async function doctor(environment: Environment, written: string, options: { json?: boolean }): Promise<void> {
  const domain = readDomain(written);
  if (!domain) throw new Error(`${printable(written)} is not a domain.`);
  // No public anchor is on the sandbox, which is otherwise the default.
  const isChosen = environment.STELLAR_NETWORK?.trim() || environment.STELLAR_NETWORK_PASSPHRASE?.trim();
  const isLocal = isLoopbackHost(new URL(`https://${domain}`).hostname);
  const config = readConfig(isChosen || isLocal ? environment : { ...environment, STELLAR_NETWORK: "mainnet" });

  const outbound = createOutbound({ allowLoopback: config.allowLoopback });
  const report = await examine({ outbound, rules: config, now: Date.now }, unprobed(domain));
  await (options.json ? printJson(report) : print(describe(report, config.network.name)));
  if (report.findings.some(({ severity }) => severity === "error")) process.exitCode = 1;
}
