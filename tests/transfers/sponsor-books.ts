// What the sponsor has parted with, read from the sandbox's ledger and not from the service.
import { NATIVE } from "../../lib/money/asset.ts";
import { spendable } from "../../sandbox/ledger/account.ts";
import { SPONSOR_KEY, SPONSOR_XLM, WALLET_API_KEY } from "../../sandbox/sponsor.ts";

export const SPONSOR = SPONSOR_KEY.publicKey();
export const KNOWN = { headers: { "x-api-key": WALLET_API_KEY } };

/** The XLM that it has paid in fees or has locked for others. Its own account's reserve is 1 XLM. */
export const outlayOn = ({ book }) =>
  Number((Number(SPONSOR_XLM) - 1 - spendable(book.accounts.get(SPONSOR), NATIVE).toNumber()).toFixed(7));
