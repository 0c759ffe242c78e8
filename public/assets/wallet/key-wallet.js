// What every page that signs with a key of its own needs.
import { NETWORKS, TransactionBuilder } from "../../vendor/signing.js";
import { action, actions } from "./controls.js";

/** @import { Amount, Health } from "../../vendor/client.js" */
/** @import { Keypair } from "../../vendor/signing.js" */
/** @import { Wallet } from "./follow-transfer.js" */

const SANDBOX_POLL_MS = 1000;

export const newIdempotencyKey = () => crypto.getRandomValues(new Uint32Array(8)).join("-");

/** @type {(addr: string, lacking: Amount) => Promise<void>} */
async function askFriendbot(addr, { asset, amount }) {
  const response = await fetch(`/sandbox/friendbot?${new URLSearchParams({ addr, asset, amount }).toString()}`, {
    method: "POST",
  });
  if (!response.ok) throw new Error(`The friendbot added nothing. ${(await response.json()).error}`);
}

/** @type {(account: string, lacking: Amount) => HTMLElement} */
function friendbotButton(account, lacking) {
  /** @type {Promise<void> | undefined} */
  let funded;
  // The step stays until the next poll, and a second press in that time must not add the amount again.
  const fund = () =>
    (funded ??= askFriendbot(account, lacking).catch((error) => {
      funded = undefined;
      throw error;
    }));
  return actions(action("Add it from the friendbot", fund, "primary"));
}

/** @type {(key: Keypair, network: Health["network"]) => Omit<Wallet, "maxSpend" | "onPriceAccepted">} */
export function keyWallet(key, network) {
  const account = key.publicKey();
  const networkPassphrase = NETWORKS[network].passphrase;
  return {
    account,
    limits: { networkPassphrase },
    sign({ xdr }) {
      const transaction = TransactionBuilder.fromXdr(xdr, networkPassphrase);
      transaction.sign(key);
      return transaction.toXdr();
    },
    ...(network === "sandbox" && { fundingHelp: (step) => friendbotButton(account, step), pollMs: SANDBOX_POLL_MS }),
  };
}
