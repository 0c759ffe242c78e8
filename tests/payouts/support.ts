import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Keypair } from "@stellar/stellar-sdk";
import { parse } from "csv-parse/sync";
import { encodeKey } from "../../lib/money/strkey.ts";
import { launch, scratchFolder } from "../support/process.ts";
import { USDC } from "../support/wallet.ts";

export function addressOf(number) {
  const key = Buffer.alloc(32, 7);
  key.writeUInt32BE(number);
  return encodeKey("account", key);
}

/** A funded account with a payout file, and the command that pays it. */
export function payerOn(service, usdc = "100000") {
  const { ledger, horizon } = service.sandbox;
  const key = Keypair.random();
  ledger.mint(key.publicKey(), "stellar:native", "1000");
  ledger.mint(key.publicKey(), USDC, usdc);
  const folder = scratchFolder();
  const env = { REMITROUTE_WALLET_SECRET: key.secret(), STELLAR_HORIZON_URL: horizon.url };
  const start = (args, url = service.url) =>
    launch(["pay", join(folder, "payouts.csv"), "--url", url, "--wait", "8", ...args], env);
  return {
    key,
    folder,
    start,
    pay: (...args) => start(["--yes", ...args]).ended,
    write: (...lines) => writeFileSync(join(folder, "payouts.csv"), lines.join("\n")),
    results: () => parse(readFileSync(join(folder, "payouts.result.csv")), { bom: true, columns: true }),
    balance: () => ledger.balanceOf(key.publicKey(), USDC).toString(),
  };
}
