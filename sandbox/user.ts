import { TransactionBuilder, type Keypair } from "@stellar/stellar-sdk";
import type { Transfer, TransferCallbacks } from "../lib/client/index.ts";
import { urlOf } from "../lib/net/outbound.ts";

async function press(page: string | null, fields: Record<string, string>): Promise<void> {
  if (page) await (await fetch(page, { method: "POST", body: new URLSearchParams(fields) })).text();
}

/** A wallet and its owner, who signs, fills in and pays whatever a sandbox transfer asks for. */
export function sandboxUser(key: Keypair, horizonUrl: string): TransferCallbacks {
  let latest: Transfer | undefined;
  return {
    onUpdate(transfer) {
      latest = transfer;
    },
    sign({ xdr, networkPassphrase }) {
      const transaction = TransactionBuilder.fromXdr(xdr, networkPassphrase);
      transaction.sign(key);
      return transaction.toXdr();
    },
    // The page reads the amount only where the anchor was not told it, which happens only with a deposit.
    openUrl: ({ url }) => press(url, { action: "confirm", amount: latest?.route.legs[0]?.from.amount ?? "" }),
    showInstructions: () => press(latest?.moreInfoUrl ?? null, { action: "pay" }),
    async fundAccount({ asset, amount }) {
      await (await fetch(urlOf(horizonUrl, "/friendbot", { addr: key.publicKey(), asset, amount }))).text();
    },
    provideFields: ({ fields }) =>
      Object.fromEntries(
        Object.entries(fields).map(([name, { type }]) => [
          name,
          type === "binary" ? btoa(`sample ${name}`) : `sample ${name}`,
        ]),
      ),
    confirmPrice: () => true,
  };
}
