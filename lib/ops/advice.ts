import type { Finding } from "../contract/operations.ts";
import type { DefectCode } from "../stellar/defect.ts";

/** How bad each defect is, and what to ask of the anchor. docs/operations.md lists the same codes. */
export const ADVICE: Readonly<Record<DefectCode, readonly [Finding["severity"], string]>> = {
  toml_unreachable: [
    "error",
    "Please serve /.well-known/stellar.toml over HTTPS at your home domain, with status 200 and no login or bot check.",
  ],
  toml_invalid: [
    "error",
    "Please correct the syntax of your stellar.toml at the line named; until then no wallet can read any of it.",
  ],
  toml_is_html: [
    "error",
    "Please exempt /.well-known/stellar.toml from your web site's catch-all page and serve the TOML file itself as text/plain.",
  ],
  toml_too_large: [
    "error",
    "Please bring your stellar.toml under SEP-1's limit of 100 KB, for instance by linking each currency to a file of its own.",
  ],
  toml_field_invalid: [
    "warning",
    "Please give each [[CURRENCIES]] table a code of 1 to 12 letters or digits and a valid G… issuer.",
  ],
  cors_missing: [
    "warning",
    "Please send the header Access-Control-Allow-Origin: * on this URL, or wallets that run in a browser cannot read it.",
  ],
  wrong_network: [
    "error",
    "Please set NETWORK_PASSPHRASE to the network that these endpoints serve, or tell us which domain serves ours.",
  ],
  signing_key_missing: [
    "error",
    "Please add SIGNING_KEY to your stellar.toml, with the public key that signs your SEP-10 challenges.",
  ],
  web_auth_missing: [
    "error",
    "Please add WEB_AUTH_ENDPOINT to your stellar.toml, with the HTTPS URL of your SEP-10 server, or tell us which domain has it.",
  ],
  transfer_server_missing: [
    "error",
    "Please add TRANSFER_SERVER_SEP0024 or TRANSFER_SERVER to your stellar.toml if you offer deposits or withdrawals to wallets.",
  ],
  signing_key_changed: [
    "error",
    "Please confirm, through a channel that we already share, that you replaced your SIGNING_KEY; we have paused your routes until then.",
  ],
  issuer_changed: [
    "error",
    "Please confirm, through a channel that we already share, that you changed this asset's issuer; we have paused your routes until then.",
  ],
  endpoint_changed: [
    "error",
    "Please confirm, through a channel that we already share, that this host is yours; we have paused your routes until then.",
  ],
  change_reverted: [
    "error",
    "Please tell us whether the recent change to your stellar.toml, since undone, was your own; we have paused your routes until then.",
  ],
  insecure_endpoint: ["error", "Please give this endpoint in your stellar.toml as an https:// URL on a public host."],
  info_unreachable: [
    "error",
    "Please make this /info URL answer a plain GET with status 200, with no login or bot check, or remove its server from your stellar.toml.",
  ],
  info_invalid: ["error", "Please make this /info URL return the JSON document that its SEP describes."],
  info_field_invalid: ["warning", "Please give this field as a number of 0 or more, or leave it out."],
  asset_not_in_toml: [
    "warning",
    "Please list each asset that you move under [[CURRENCIES]] in your stellar.toml, with its issuer and anchor_asset.",
  ],
  issuer_mismatch: [
    "error",
    "Please tell us which issuer is right for this asset, and use that one in your stellar.toml and in every /info.",
  ],
  asset_disabled: [
    "warning",
    'Please list this asset with "enabled": true in /info if you offer it, or tell us when it will be back.',
  ],
  asset_not_allowed: [
    "info",
    "Please tell us if you also move one of the assets that we allow; otherwise nothing is needed from you.",
  ],
  peg_unknown: [
    "warning",
    "Please set anchor_asset to the ISO 4217 code of the currency that this asset is redeemed for, or quote it through SEP-38.",
  ],
  fees_undisclosed: [
    "warning",
    "Please publish your fees through SEP-38, or as fee_fixed and fee_percent in /info; without them your routes are estimates and rank below priced ones.",
  ],
  quote_inconsistent: [
    "error",
    "Please make your SEP-38 answers satisfy sell_amount = total_price × buy_amount, with prices in units of the sell asset for one of the buy asset.",
  ],
  quote_needs_login: [
    "warning",
    "Please answer /price and /fee without a login, or let any Stellar account log in by SEP-10 and read them; until then we cannot show your price.",
  ],
  challenge_invalid: [
    "error",
    "Please make your SEP-10 challenge pass the checks that SEP-10 lists for clients; wallets must refuse to sign it as it is.",
  ],
  challenge_unreachable: [
    "warning",
    "Please make your WEB_AUTH_ENDPOINT answer a GET for any valid account with a challenge.",
  ],
  client_domain_required: [
    "warning",
    "Please tell us how to have our domain approved as a client_domain, since your server gives no challenge without one.",
  ],
};
