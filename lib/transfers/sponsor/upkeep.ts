// What operators see of the sponsor, and what the cron does for it.
import * as z from "zod";
import type { Config, SponsorSettings } from "../../config.ts";
import type { SponsorReport } from "../../contract/operations.ts";
import type { Database } from "../../db/database.ts";
import { jsonBody } from "../../net/json-call.ts";
import type { Outbound } from "../../net/outbound.ts";
import { isoTime, type Runtime } from "../../runtime.ts";
import { ledgerOn } from "../../stellar/horizon-ledger.ts";
import type { Horizon } from "../../stellar/horizon.ts";
import { lumensOf, type Funds } from "./grants.ts";
import { createPurse, type Purse } from "./purse.ts";
import { revokeWhereCarried } from "./revoking.ts";

const SETTLED_IN_A_RUN = 50;
const ALERT_TIMEOUT_MS = 5000;

interface Dependencies {
  readonly db: Database;
  readonly horizon: Horizon;
  readonly runtime: Pick<Runtime, "now">;
  readonly config: Pick<Config, "network" | "alertWebhookUrl">;
}

function purseOf({ db, horizon, runtime, config }: Dependencies, settings: SponsorSettings): Purse {
  return createPurse(
    { db, ledger: ledgerOn(horizon), clock: runtime, passphrase: config.network.passphrase },
    settings,
  );
}

function isLow({ cap }: Purse, { spare }: Funds): boolean {
  return spare < cap;
}

export async function reportSponsor(deps: Dependencies, settings: SponsorSettings): Promise<SponsorReport> {
  const purse = purseOf(deps, settings);
  const [funds, { used }] = await Promise.all([purse.readFunds(), purse.grants.usage(deps.runtime.now())]);
  return {
    account: purse.address,
    balance: funds.ok ? lumensOf(funds.value.spare).toString() : null,
    low: funds.ok && isLow(purse, funds.value),
    dailyLimit: lumensOf(purse.cap).toString(),
    usedToday: lumensOf(used).toString(),
  };
}

/** Posts once each time that the sponsor becomes low. A post that fails is tried again by the next run. */
async function alertIfLow(deps: Dependencies & { outbound: Outbound }, purse: Purse, funds: Funds): Promise<void> {
  const { db, outbound, runtime, config } = deps;
  const { alertWebhookUrl: url, network } = config;
  const note = (low: boolean): Promise<boolean> =>
    db.call("note_sponsor_level", { sponsor: purse.address, isLow: low }, z.boolean());
  if (!url || !(await note(isLow(purse, funds)))) return;
  const message = `The sponsor ${purse.address} is low: it has ${lumensOf(funds.spare).toString()} XLM free, less than a day's cap of ${lumensOf(purse.cap).toString()}. Send it XLM.`;
  const changes = [{ kind: "sponsor_low", message }];
  const body = jsonBody({
    text: `${message} (${network.name})`,
    network: network.name,
    at: isoTime(runtime.now()),
    changes,
  });
  const reply = await outbound.send({ url, method: "POST", ...body, timeoutMs: ALERT_TIMEOUT_MS, trusted: true });
  if (!reply.ok || reply.status >= 300) await note(false);
}

export async function keepUpSponsor(
  deps: Dependencies & { readonly outbound: Outbound },
  settings: SponsorSettings,
): Promise<void> {
  const purse = purseOf(deps, settings);
  await purse.settleOverdue(SETTLED_IN_A_RUN);
  const funds = await purse.readFunds();
  if (!funds.ok) return;
  await alertIfLow(deps, purse, funds.value);
  await revokeWhereCarried(deps, purse, funds.value);
}
