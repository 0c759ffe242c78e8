import { parse, TomlError } from "smol-toml";
import * as z from "zod";
import { ASSET_CODE } from "../money/asset.ts";
import { readCurrency } from "../money/places.ts";
import { readAccountId } from "../money/strkey.ts";
import { isLoopbackHost, objectionTo } from "../net/address-guard.ts";
import { allowsAnyOrigin, AS_FROM_A_BROWSER } from "../net/json-call.ts";
import { looksLikeHtml } from "../net/json.ts";
import type { Outbound } from "../net/outbound.ts";
import { ENDPOINT_KEYS, type Endpoints, type StellarToml, type TomlCurrency } from "./capabilities.ts";
import { unreadable, type Defect, type Reading } from "./defect.ts";
import { flag, listOf, maybe, text, textUpTo } from "./lenient.ts";
import { samePassphrase, type Network } from "./network.ts";

/** SEP-1's limit. */
const MAX_TOML_BYTES = 100 * 1024;

const currencySchema = z.object({ code: text, issuer: text, anchor_asset: text, status: text, regulated: flag });
const documentSchema = z.object({
  NETWORK_PASSPHRASE: text,
  SIGNING_KEY: text,
  DOCUMENTATION: maybe(z.object({ ORG_DBA: textUpTo(100), ORG_NAME: textUpTo(100) })),
  CURRENCIES: listOf(currencySchema),
});

function readEndpoints(document: Record<string, unknown>, allowLoopback: boolean, defects: Defect[]): Endpoints {
  const endpoints: Endpoints = {};
  for (const [name, key] of ENDPOINT_KEYS) {
    const written = text.parse(document[key]);
    if (!written) continue;
    const objection = URL.canParse(written) ? objectionTo(new URL(written), allowLoopback) : "is not a URL";
    if (objection) defects.push({ code: "insecure_endpoint", message: `${key} (${written}) ${objection}.` });
    else endpoints[name] = written;
  }
  return endpoints;
}

function readCurrencies(listed: z.infer<typeof currencySchema>[], defects: Defect[]): TomlCurrency[] {
  return listed.flatMap(({ code, issuer: writtenIssuer, anchor_asset, status, regulated = false }) => {
    // Linked files, code templates and contract tokens are valid SEP-1, but no ramp moves them.
    if (!code || (!writtenIssuer && code !== "native")) return [];
    const issuer = readAccountId(writtenIssuer ?? "");
    if (!ASSET_CODE.test(code) || (!issuer && code !== "native")) {
      defects.push({ code: "toml_field_invalid", message: `The currency ${code} has an invalid code or issuer.` });
      return [];
    }
    const live = status === undefined || status.toLowerCase() === "live";
    return [{ code, issuer, peg: readCurrency(anchor_asset ?? ""), regulated, live }];
  });
}

/** Gives no value for a file that cannot be read or that belongs to another network. */
export function readToml(source: string, network: Network, allowLoopback: boolean): Reading<StellarToml> {
  if (looksLikeHtml(source)) return unreadable("toml_is_html", "stellar.toml is a web page, not TOML.");
  let document: Record<string, unknown>;
  try {
    document = parse(source, { integersAsBigInt: "asNeeded" });
  } catch (error) {
    const where = error instanceof TomlError ? ` at line ${error.line}, column ${error.column}` : "";
    const cause = error instanceof TomlError ? `: ${error.message.split("\n")[0]?.replace(/^[^:]*: /, "")}` : "";
    return unreadable("toml_invalid", `stellar.toml is not valid TOML${where}${cause}.`);
  }

  const { NETWORK_PASSPHRASE, SIGNING_KEY, DOCUMENTATION, CURRENCIES } = documentSchema.parse(document);
  if (NETWORK_PASSPHRASE && !samePassphrase(NETWORK_PASSPHRASE, network.passphrase)) {
    return unreadable("wrong_network", `stellar.toml names the network "${NETWORK_PASSPHRASE}", not ${network.name}.`);
  }
  const defects: Defect[] = [];
  const signingKey = readAccountId(SIGNING_KEY ?? "");
  if (!signingKey) {
    const message = SIGNING_KEY ? "SIGNING_KEY is not a Stellar public key." : "stellar.toml has no SIGNING_KEY.";
    defects.push({ code: "signing_key_missing", message });
  }
  const endpoints = readEndpoints(document, allowLoopback, defects);
  if (!endpoints.sep10) {
    defects.push({ code: "web_auth_missing", message: "stellar.toml has no usable WEB_AUTH_ENDPOINT." });
  }
  const name = DOCUMENTATION?.ORG_DBA ?? DOCUMENTATION?.ORG_NAME;
  return { value: { name, signingKey, endpoints, currencies: readCurrencies(CURRENCIES, defects) }, defects };
}

export async function fetchToml(
  outbound: Outbound,
  network: Network,
  domain: string,
  timeoutMs: number,
): Promise<Reading<StellarToml>> {
  const plain = outbound.allowLoopback && isLoopbackHost(new URL(`https://${domain}`).hostname);
  const url = `${plain ? "http" : "https"}://${domain}/.well-known/stellar.toml`;
  const reply = await outbound.send({ url, timeoutMs, maxBytes: MAX_TOML_BYTES, headers: AS_FROM_A_BROWSER });
  if (!reply.ok) {
    return unreadable(reply.cause === "too_large" ? "toml_too_large" : "toml_unreachable", `${url} ${reply.problem}.`);
  }
  if (reply.status !== 200) return unreadable("toml_unreachable", `${url} answered HTTP ${reply.status}.`);
  const reading = readToml(reply.text, network, outbound.allowLoopback);
  if (!reading.value || allowsAnyOrigin(reply.headers)) return reading;
  const cors: Defect = { code: "cors_missing", message: `${url} is served without Access-Control-Allow-Origin: *.` };
  return { ...reading, defects: [...reading.defects, cors] };
}
