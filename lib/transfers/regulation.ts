// Finds out, as a transfer starts, whether an issuer must approve its payment (SEP-8), and at which server.
import * as z from "zod";
import type { Snapshot } from "../catalog/snapshot.ts";
import { ServiceError } from "../errors.ts";
import { labelOf, nameOf, stellarAsset, type StellarAsset } from "../money/asset.ts";
import type { Outbound } from "../net/outbound.ts";
import type { StellarToml, TomlCurrency } from "../stellar/capabilities.ts";
import type { Ledger } from "../stellar/horizon-ledger.ts";
import type { Network } from "../stellar/network.ts";
import { fetchToml } from "../stellar/sep1.ts";
import { ANCHOR_TIMEOUT_MS } from "../stellar/session.ts";
import { rampsOf, type TransferState } from "./state.ts";

const homeDomainSchema = z
  .string()
  .regex(/^[a-z0-9.-]+(:\d+)?$/i)
  .refine((host) => URL.canParse(`https://${host}`));

export type RegulationFinder = (transfer: TransferState, snapshot: Snapshot) => Promise<TransferState["regulation"]>;

interface Dependencies {
  readonly outbound: Outbound;
  readonly ledger: Pick<Ledger, "account">;
  readonly network: Network;
}

function listingIn(toml: StellarToml | undefined, asset: StellarAsset): TomlCurrency | undefined {
  return toml?.currencies.find(({ code, issuer, regulated }) => regulated && stellarAsset(code, issuer) === asset);
}

export function createRegulationFinder({ outbound, ledger, network }: Dependencies): RegulationFinder {
  /** The issuer's own word comes before an anchor's. Gives undefined for an asset that is not regulated. */
  async function serverFor(asset: StellarAsset, byAnchor: TomlCurrency | undefined): Promise<string | undefined> {
    const { issuer } = nameOf(asset);
    if (!issuer || (!byAnchor && network.circle.has(asset))) return undefined;
    const account = await ledger.account(issuer);
    const { homeDomain, requiresAuthorization } = (account.ok && account.value) || {};
    const domain = homeDomainSchema.safeParse(homeDomain).data;
    const isWorthReading = requiresAuthorization || (byAnchor && !byAnchor.approvalServer);
    const toml = domain && isWorthReading ? await fetchToml(outbound, network, domain, ANCHOR_TIMEOUT_MS) : undefined;
    const byIssuer = listingIn(toml?.value, asset);
    const server = byIssuer?.approvalServer ?? byAnchor?.approvalServer;
    if (server || !(byIssuer ?? byAnchor)) return server;
    if (!account.ok || toml?.defects.some(({ code }) => code === "toml_unreachable"))
      throw new ServiceError("upstream_unavailable", `The issuer of ${labelOf(asset)} could not be read. Try again.`);
    throw new ServiceError(
      "regulated_asset",
      `${labelOf(asset)} is regulated (SEP-8), and no usable approval server is named for it.`,
    );
  }

  return async (transfer, snapshot) => {
    const tomls = rampsOf(transfer).map(({ anchor }) => snapshot.stateOf(anchor.domain).capabilities?.toml);
    const found = await Promise.all(
      [...new Set([transfer.heldAsset, transfer.finalAsset])].map(async (asset) => {
        const listings = tomls.flatMap((toml) => listingIn(toml, asset) ?? []);
        const server = await serverFor(asset, listings.find(({ approvalServer }) => approvalServer) ?? listings[0]);
        return server ? [{ asset, server }] : [];
      }),
    );
    const [regulation, second] = found.flat();
    if (second)
      throw new ServiceError(
        "regulated_asset",
        "This route converts one regulated asset (SEP-8) into another, which cannot be done here.",
      );
    return regulation;
  };
}
