// The mint's own troubles, after a burn on a real EVM. Circle's API and the Stellar contracts are stand-ins.
import { afterAll, beforeAll, expect, test } from "vitest";
import { setNumber } from "../../sandbox/cctp/message.ts";
import { reply } from "../../sandbox/http.ts";
import { fail } from "../../sandbox/ledger/operation.ts";
import { startAnvil } from "../support/anvil.ts";
import { CHAIN, crossChainService, crossChainWallet, relay, SENT } from "../support/cctp.ts";

import { newWallet } from "../support/wallet.ts";

const MINUTE = 60_000;
const isMint = ({ next }) => next.purpose === "claim";

let anvil;
beforeAll(async () => void (anvil = await startAnvil(CHAIN)));
afterAll(() => anvil?.stop());

test("mints that keep failing pause the transfer, and never end it", async () => {
  const world = await crossChainService(anvil);
  const wallet = await crossChainWallet(world);
  await wallet.goTo(isMint);
  const { contracts } = world.sandbox.ledger.book;
  const working = contracts.get(world.forwarder.address);
  contracts.set(world.forwarder.address, () => fail("function_trapped"));
  const paused = await wallet.goTo(({ attention }) => attention);
  expect(paused).toMatchObject({ status: "pending", fundsLocation: "bridge", attention: { code: "mint_failed" } });
  expect((await wallet.post({ cancel: true })).status).toBe(409);
  contracts.set(world.forwarder.address, working);
  expect((await wallet.later(5 * MINUTE)).next.type).toBe("wait");
  expect(isMint(await wallet.later(5 * MINUTE))).toBe(true);
  await wallet.finish();
});

test("another burn's message is passed over, and alone it is never minted", async () => {
  const world = await crossChainService(anvil);
  const wallet = await crossChainWallet(world);
  world.circle.switches.progress = "pending";
  const { burnTxHash } = await wallet.goTo(({ fundsLocation }) => fundsLocation === "bridge");
  world.circle.switches.progress = "complete";
  const answer = await fetch(`${world.circle.url}/v2/messages/6?transactionHash=${burnTxHash}`);
  const [own] = (await answer.json()).messages;
  const bytes = Buffer.from(world.circle.attested.get(burnTxHash));
  setNumber(bytes, "amount", 2n * SENT);
  const messages = [{ ...own, message: `0x${bytes.toString("hex")}` }];
  world.circle.weather.intercept = () => reply({ messages });
  expect(await wallet.later()).toMatchObject({ next: { type: "wait" }, attention: { code: "attestation_mismatch" } });
  messages.push(own);
  await wallet.later();
  await wallet.finish();
});

test("a relayed message counts for one transfer, though Circle lists it for two", async () => {
  const world = await crossChainService(anvil);
  const wallet = await crossChainWallet(world);
  const { burnTxHash } = await wallet.goTo(isMint);
  const message = world.circle.attested.get(burnTxHash);
  relay(world, message);
  await wallet.later();
  await wallet.finish();

  world.circle.switches.progress = "pending";
  const twin = await newWallet(world, [wallet.body.request, wallet.body.routeId], {
    key: wallet.key,
    evmAccount: wallet.evmAccount,
  });
  await twin.create();
  for (let steps = 0; steps < 20 && twin.transfer.fundsLocation === "sender"; steps++) {
    const { next } = twin.transfer;
    if (next.type !== "send_evm_transaction") await twin.step();
    else await twin.post({ stepId: next.stepId, txHash: await anvil.send(wallet.evmAccount, next) });
  }
  world.circle.attested.set(twin.transfer.burnTxHash, message);
  world.circle.switches.progress = "complete";
  await twin.poll();
  expect(twin.transfer.fundsLocation).toBe("bridge");
  expect(twin.transfer.attention.message).toMatch(/another transfer has counted it/);
});
