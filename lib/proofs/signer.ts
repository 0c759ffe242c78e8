import { Keypair } from "@stellar/stellar-sdk";
import { SettingError, type Config } from "../config.ts";

/** The service's own key, which signs receipts and is published in its stellar.toml. */
export function signerOf({ signingSecret }: Pick<Config, "signingSecret">): Keypair {
  if (!signingSecret) throw new SettingError("STELLAR_SIGNING_SECRET is required for receipts and for stellar.toml.");
  return Keypair.fromSecret(signingSecret);
}

export function ownToml(config: Pick<Config, "network" | "signingSecret">): string {
  return `NETWORK_PASSPHRASE = "${config.network.passphrase}"\nSIGNING_KEY = "${signerOf(config).publicKey()}"\n`;
}
