import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { createClient } from "../../lib/client/index.ts";
import { checkStep } from "../../lib/verify/index.ts";
import { sandboxService } from "../support/service.ts";
import { newWallet, ROUTES, USDC } from "../support/wallet.ts";

test("the service's own steps pass with the quoted amount as maxSpend, and a refusal stops before signing", async () => {
  const service = await sandboxService();
  const client = createClient({ baseUrl: service.url });
  const run = ({ account, user }, transfer, maxSpend) =>
    client.runTransfer(transfer, { ...user, pollMs: 1, checkStep: (step) => checkStep(step, { account, maxSpend }) });

  const fixedPayout = [{ sendAsset: "USDC", destination: "MX", receiveAmount: 2000 }, ROUTES.bridgedCashOut[1]];
  for (const route of [ROUTES.sep6, ROUTES.bridged, fixedPayout]) {
    const wallet = await newWallet(service, route);
    const maxSpend = wallet.route.legs.map(({ from }) => from).find(({ asset }) => asset.startsWith("stellar:"));
    expect((await run(wallet, { ...wallet.body, idempotencyKey: randomUUID() }, maxSpend)).status).toBe("completed");
  }

  const wallet = await newWallet(service, ROUTES.cashOut);
  await wallet.create();
  const handle = { id: wallet.transfer.id, accessToken: wallet.token };
  await expect(run(wallet, handle, { asset: USDC, amount: "99.9999999" })).rejects.toThrow("can spend 100 USDC");
  expect(wallet.payments()).toEqual([]);
  expect((await run(wallet, handle, { asset: USDC, amount: "100" })).status).toBe("completed");
});
