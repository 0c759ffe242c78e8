// Sends money across the sandbox with the client, as a wallet would, and verifies the receipt.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Keypair } from "@stellar/stellar-sdk";
import { createClient, type Step, type TransferHandle } from "../lib/client/index.ts";
import { nodeListener } from "../lib/http/node-server.ts";
import { signerOf } from "../lib/proofs/signer.ts";
import { verifyReceipt } from "../lib/proofs/signature.ts";
import { describe } from "../lib/transfers/price.ts";
import { checkStep } from "../lib/verify/index.ts";
import { sandboxUser } from "../sandbox/user.ts";
import { openInstance } from "./local/instance.ts";

function whatTheWalletDoes(step: Step): string | undefined {
  switch (step.type) {
    case "sign_challenge":
      return `signs in at ${step.anchor.name}`;
    case "sign_transaction":
    case "confirm_price":
      return step.summary;
    case "fund_account":
      return `adds ${describe(step)} to the account`;
    case "open_url":
      return `opens the page of ${step.anchor.name}`;
    case "provide_fields":
      return `gives ${Object.keys(step.fields).join(", ")}`;
    case "follow_instructions":
      return `pays ${describe(step.pay)} to ${step.anchor.name}`;
    default:
      return undefined;
  }
}

async function sendMoney(baseUrl: string, horizonUrl: string, serviceKey: string): Promise<void> {
  const client = createClient({ baseUrl });
  const request = { origin: "US", destination: "MX", amount: 1000 };
  const [route] = (await client.compareRoutes(request)).routes;
  if (!route) throw new Error("The sandbox gave no route.");
  console.log(
    `Best route: ${route.originAnchor?.name} > ${route.destinationAnchor?.name}, 1000 USD for ${route.receivedAmount} MXN\n`,
  );

  const key = Keypair.random();
  const user = sandboxUser(key, horizonUrl);
  let handle: TransferHandle | undefined;
  let [eventsShown, stepShown] = [0, ""];
  const terms = { request, routeId: route.id, minReceivedAmount: route.receivedAmount, account: key.publicKey() };
  const maxSpend = route.legs.map(({ from }) => from).find(({ asset }) => asset.startsWith("stellar:"));
  const transfer = await client.runTransfer(
    { ...terms, idempotencyKey: randomUUID(), onCreated: (created) => void (handle = created) },
    {
      ...user,
      pollMs: 100,
      checkStep: (step) => checkStep(step, { account: terms.account, maxSpend }),
      onUpdate(update) {
        user.onUpdate?.(update);
        for (const { message } of update.events.slice(eventsShown)) console.log(`${"".padEnd(21)}${message}`);
        const action = update.next.stepId === stepShown ? undefined : whatTheWalletDoes(update.next);
        if (action) console.log(`${update.next.type.padEnd(21)}Wallet: ${action}`);
        [eventsShown, stepShown] = [update.events.length, update.next.stepId];
      },
    },
  );
  if (transfer.status !== "completed" || !handle) throw new Error(`The transfer ended as ${transfer.status}.`);

  const receipt = await client.generateProof(handle);
  const { valid, reason } = verifyReceipt(receipt, [serviceKey]);
  if (!valid) throw new Error(reason);
  console.log(
    `\nThe receipt for transaction ${receipt.proof.stellarTxHash} is valid, checked offline against ${serviceKey}.`,
  );
}

console.log("Starting the sandbox in a folder of its own…");
const folder = await mkdtemp(join(tmpdir(), "remitroute-demo-"));
const instance = await openInstance({ DATA_DIR: folder }, "command", () => {});
const server = createServer(nodeListener(instance.app)).listen(0, "127.0.0.1");
try {
  await once(server, "listening");
  const { config } = instance.app;
  await sendMoney(
    `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    config.horizonUrl ?? "",
    signerOf(config).publicKey(),
  );
} finally {
  server.close().closeAllConnections();
  await instance.settle();
  await instance.close();
  await rm(folder, { recursive: true });
}
