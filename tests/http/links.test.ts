import { Asset, Claimant, Keypair, Operation } from "@stellar/stellar-sdk";
import { expect, test } from "vitest";
import { createClient, readLink, writeLink } from "../../lib/client/index.ts";
import { TOKENS } from "../../sandbox/cast.ts";
import { SPONSOR_SETTINGS } from "../../sandbox/sponsor.ts";
import { sandboxService } from "../support/service.ts";

test("a link is read as it was written, and as messages pass it on", () => {
  const secret = Keypair.random().secret();
  const link = writeLink("https://remit.example/api/", secret);
  expect(link).toBe(`https://remit.example/claim#${secret}`);
  for (const text of [link, `#${secret}`, `(${link}).`, `${link}&later=1`, link.toLowerCase()])
    expect(readLink(text)).toBe(secret);
  for (const text of ["", link.slice(0, -1), `${link}A`, link.replace("#", "?"), `#${Keypair.random().publicKey()}`])
    expect(readLink(text)).toBeUndefined();
  expect(() => writeLink("https://remit.example", secret.slice(0, -1))).toThrow(/^writeLink needs[^A-Z]+Stellar/);
});

test("the service says what a link's address holds, and how long its sender must wait", async () => {
  const { url, sandbox, clock } = await sandboxService();
  const client = createClient({ baseUrl: url });
  const [sender, link] = [Keypair.random(), Keypair.random().publicKey()];
  sandbox.ledger.mint(sender.publicKey(), "stellar:native", "10");
  sandbox.ledger.mint(sender.publicKey(), TOKENS.USDC.asset, "0.0000001");
  expect(await client.holdings(sender.publicKey())).toEqual([
    { asset: "native", amount: "8.5" },
    { asset: TOKENS.USDC.asset.replace("stellar:", ""), amount: "0.0000001" },
  ]);
  await expect(client.holdings("G")).rejects.toMatchObject({ status: 400, field: "account" });

  const seconds = Math.floor(clock.now() / 1000) + 60;
  const afterwards = Claimant.predicateNot(Claimant.predicateBeforeAbsoluteTime(String(seconds)));
  const claimants = [new Claimant(link), new Claimant(sender.publicKey(), afterwards)];
  sandbox.ledger.run(sender, Operation.createClaimableBalance({ asset: Asset.native(), amount: "2", claimants }));
  const [{ takeBackAfter }] = await client.claimableBalances(link);
  expect(Date.parse(takeBackAfter)).toBe(seconds * 1000);
  clock.advance(61_000);
  expect(await client.claimableBalances(link)).toMatchObject([{ takeBackAfter: null }]);
});

test("closeAccount alone, on an account that claimed no link, gets no sponsor", async () => {
  const client = createClient({ baseUrl: (await sandboxService({ env: SPONSOR_SETTINGS })).url });
  const request = { sendAsset: "USDC", receiveAsset: "USDC", amount: "5" };
  const [{ id: routeId }] = (await client.compareRoutes(request)).routes;
  const [account, address] = [Keypair.random().publicKey(), Keypair.random().publicKey()];
  const order = { request, routeId, minReceivedAmount: "5", account, recipients: [{ address }], closeAccount: true };
  const { transfer } = await client.createTransfer(order, crypto.randomUUID());
  expect(transfer.next).toMatchObject({ type: "fund_account", asset: "stellar:native" });
});
