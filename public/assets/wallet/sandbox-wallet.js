// A wallet for the sandbox alone. Its key lies unprotected in the tab's storage, which no real wallet may copy.
import { Keypair, TransactionBuilder } from "../../vendor/signing.js";
import { aside } from "../page.js";
import { action, actions } from "./controls.js";
import { followTransfer } from "./follow-transfer.js";
import { spendingLimitOf } from "./spending-limit.js";

/** @import { Amount, Client, CreateTransferRequest, Route, TransferHandle } from "../../vendor/client.js" */
/** @typedef {{ secret: string, handle: TransferHandle, maxSpend: Amount }} Saved */

const POLL_MS = 1000;
/** Each link to this page has a transfer of its own. */
const STORAGE_KEY = `transfer${location.search}`;

/** @type {(saved: Saved) => void} */
const store = (saved) => sessionStorage.setItem(STORAGE_KEY, JSON.stringify(saved));

/** @type {() => Saved | null} */
export const savedTransfer = () => JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? "null");

/** @type {(addr: string, lacking: Amount) => Promise<void>} */
async function askFriendbot(addr, { asset, amount }) {
  const response = await fetch(`/sandbox/friendbot?${new URLSearchParams({ addr, asset, amount }).toString()}`, {
    method: "POST",
  });
  if (!response.ok) throw new Error(`The friendbot added nothing. ${(await response.json()).error}`);
}

/** @type {(client: Client, order: Omit<CreateTransferRequest, "account">, route: Route) => Promise<Saved>} */
export async function startTransfer(client, order, route) {
  const key = Keypair.random();
  const idempotencyKey = crypto.getRandomValues(new Uint32Array(8)).join("-");
  const { transfer, accessToken } = await client.createTransfer({ ...order, account: key.publicKey() }, idempotencyKey);
  if (!accessToken) throw new Error("The service gave no token for the transfer.");
  const saved = { secret: key.secret(), handle: { id: transfer.id, accessToken }, maxSpend: spendingLimitOf(route) };
  store(saved);
  return saved;
}

/** @type {(root: HTMLElement, client: Client, saved: Saved) => void} */
export function resumeTransfer(root, client, saved) {
  const key = Keypair.fromSecret(saved.secret);
  const account = key.publicKey();
  function startOver() {
    sessionStorage.removeItem(STORAGE_KEY);
    location.reload();
  }
  followTransfer(root, {
    client,
    handle: saved.handle,
    wallet: {
      account,
      sign({ xdr, networkPassphrase }) {
        const transaction = TransactionBuilder.fromXdr(xdr, networkPassphrase);
        transaction.sign(key);
        return transaction.toXdr();
      },
      maxSpend: () => saved.maxSpend,
      onPriceAccepted(pay) {
        if (pay.asset === saved.maxSpend.asset) store(Object.assign(saved, { maxSpend: pay }));
      },
      fundingHelp(step) {
        /** @type {Promise<void> | undefined} */
        let funded;
        // The step stays until the next poll, and a second press in that time must not add the amount again.
        const fund = () =>
          (funded ??= askFriendbot(account, step).catch((error) => {
            funded = undefined;
            throw error;
          }));
        return actions(action("Add it from the friendbot", fund, "primary"));
      },
      payInHelp: () => aside("The sandbox has no bank. Open “See it at the anchor” below, and press “Pay in” there."),
      pollMs: POLL_MS,
    },
  });
  root.append(actions(action("Forget this key and start over", startOver, "small")));
}
