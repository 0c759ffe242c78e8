import { Keypair } from "@stellar/stellar-sdk";
import { describe, expect, test } from "vitest";
import { at, newWallet, ROUTES } from "../support/wallet.ts";
import { DAY, isPaid, listed, MINUTE, pollAfter, SLOW_TO_NOTICE } from "./by-hand.ts";
import { setUp } from "./set-up.ts";

const ATTENTION = { attention: { code: expect.stringMatching(/^[a-z_]+$/), message: expect.any(String) } };
const ASKS_FOR_MONEY = /open_url|follow_instructions/;

async function expectFlagged(service, wallet, expected) {
  expect((await wallet.poll()).body.transfer).toMatchObject({ ...ATTENTION, ...expected });
  expect([wallet.transfer.resume ?? null, await listed(service)]).toEqual([null, [wallet.transfer.id]]);
}

async function expectMended(service, wallet) {
  const { status, attention } = await wallet.until();
  expect([status, attention ?? null, await listed(service), wallet.payments().length]).toEqual([
    "completed",
    null,
    [],
    1,
  ]);
}

describe.each(["error", "expired"])("%s is not final", (status) => {
  test("at an off-ramp that was paid, and the cron sees it mended", async () => {
    const { service, wallet } = await setUp("cashOut", "axolotl", { statusAfterPayment: status });
    await wallet.until(isPaid);
    await expectFlagged(service, wallet, { status: "pending", fundsLocation: "off-ramp" });
    expect((await wallet.post({ cancel: true, notPaid: true })).status).toBe(409);
    wallet.ticketAt("axolotl").status = "completed";
    service.clock.advance(MINUTE);
    await service.cron();
    expect(await listed(service)).toEqual([]);
    await expectMended(service, wallet);
  });

  test.each([
    ["has shown the pay-in", "pending_anchor"],
    ["has given instructions", "pending_user_transfer_start"],
  ])("at an on-ramp that %s", async (_, before) => {
    const { service, wallet, anchor } = await setUp("sep24", "heron");
    await wallet.until(at("follow_instructions"));
    const ticket = Object.assign(wallet.ticketAt("heron"), { status: before });
    await wallet.poll();
    ticket.status = status;
    await expectFlagged(service, wallet, { status: "pending", next: { type: "wait" } });
    anchor.teller.deliver(ticket);
    await expectMended(service, wallet);
  });

  test("for a pick-up", async () => {
    const { service, wallet } = await setUp("pickup", "magpie");
    await wallet.until((transfer) => transfer.status === "ready_for_pickup");
    wallet.ticketAt("magpie").status = status;
    await expectFlagged(service, wallet, { fundsLocation: "off-ramp" });
    wallet.ticketAt("magpie").status = "completed";
    await wallet.poll();
    await expectMended(service, wallet);
  });

  test("but the user's word that nothing was paid in ends the transfer", async () => {
    const { service, wallet } = await setUp("sep6", "marmot");
    await wallet.until(at("follow_instructions"));
    wallet.ticketAt("marmot").status = status;
    await wallet.poll();
    const { transfer } = (await wallet.post({ cancel: true, notPaid: true })).body;
    expect([transfer.status, transfer.fundsLocation, await listed(service)]).toEqual(["cancelled", "sender", []]);
  });
});

describe("a pay-in that nobody has been able to follow for three days", () => {
  test("is listed though nobody polls it, and not before", async () => {
    const { service, wallet } = await setUp("sep24", "heron");
    await wallet.until(at("follow_instructions"));
    for (const [days, ids] of [
      [2.9, []],
      [0.2, [wallet.transfer.id]],
    ]) {
      service.clock.advance(days * DAY);
      await service.cron();
      expect(await listed(service)).toEqual(ids);
    }
    await expectFlagged(service, wallet, { status: "pending" });
    await expectMended(service, wallet);
  });

  test("at an on-ramp that died and was removed is withdrawn, listed, and can be ended", async () => {
    const { service, wallet, anchor } = await setUp("sep6", "marmot");
    await wallet.until(at("follow_instructions"));
    anchor.weather.down = true;
    await service.ops("remove", { domain: anchor.host });
    expect((await wallet.poll()).body.transfer.next.type).not.toMatch(ASKS_FOR_MONEY);
    expect((await pollAfter(service, wallet, 60 * DAY)).next.type).not.toMatch(ASKS_FOR_MONEY);
    await expectFlagged(service, wallet, { status: "pending" });
    expect((await wallet.post({ cancel: true })).status).toBe(409);
    expect((await wallet.post({ cancel: true, notPaid: true })).body.transfer).toMatchObject({
      status: "cancelled",
      fundsLocation: "sender",
    });
  });
});

describe("a page or pay-in instructions", () => {
  function hold(service, id) {
    service.sandbox.anchors.get(id.split("-")[0]).switches.signingKey = Keypair.random().publicKey();
    return service.ops("refresh", { id });
  }
  const bar = (service, action, id) => (action === "hold" ? hold(service, id) : service.ops(action, { id }));

  test.each([
    ["open_url", "disable", "heron-us-in"],
    ["open_url", "remove", "axolotl-mx-out"],
    ["open_url", "hold", "heron-us-in"],
    ["follow_instructions", "disable", "axolotl-mx-out"],
    ["follow_instructions", "remove", "heron-us-in"],
    ["follow_instructions", "hold", "axolotl-mx-out"],
  ])("(%s) is withdrawn on %s of %s, and the transfer can be cancelled", async (step, action, id) => {
    const { service, wallet } = await setUp("sep24");
    await wallet.until(at(step));
    await bar(service, action, id);
    expect((await wallet.poll()).body.transfer.next.type).not.toMatch(ASKS_FOR_MONEY);
    expect((await wallet.post({ cancel: true, notPaid: true })).body.transfer?.status).toBe("cancelled");
  });

  test("of the off-ramp is withdrawn too, and a plain cancel gives the way out", async () => {
    const { service, wallet } = await setUp("cashOut");
    await wallet.until(at("open_url"));
    await bar(service, "disable", "axolotl-mx-out");
    expect((await wallet.poll()).body.transfer.next.type).not.toMatch(ASKS_FOR_MONEY);
    expect((await wallet.post({ cancel: true })).body.transfer).toMatchObject({ resume: { amount: "100" } });
  });

  test("comes back when the anchor is enabled again", async () => {
    const { service, wallet } = await setUp("sep24");
    await wallet.until(at("follow_instructions"));
    for (const action of ["disable", "enable"]) {
      await bar(service, action, "axolotl-mx-out");
      await wallet.poll();
    }
    expect(wallet.transfer.next.type).toBe("follow_instructions");
    await expectMended(service, wallet);
  });

  test("that was followed before it was withdrawn still brings the money into the account", async () => {
    const { service, wallet } = await setUp("sep24");
    await wallet.until(at("follow_instructions"));
    await bar(service, "disable", "heron-us-in");
    await wallet.act();
    await wallet.poll();
    await expectMended(service, wallet);
  });
});

describe("notPaid", () => {
  test("ends a transfer whose instructions are out, where a plain cancel does not", async () => {
    const { wallet } = await setUp("sep24");
    await wallet.until(at("follow_instructions"));
    const refused = await wallet.post({ cancel: true });
    expect([refused.status, refused.body.error]).toEqual([409, expect.stringContaining("notPaid")]);
    expect((await wallet.post({ cancel: true, notPaid: true })).body.transfer?.status).toBe("cancelled");
  });

  test("gives way to an on-ramp that has the money by now", async () => {
    const { wallet } = await setUp("sep24");
    await wallet.until(at("follow_instructions"));
    wallet.ticketAt("heron").status = "pending_stellar";
    expect((await wallet.post({ cancel: true, notPaid: true })).status).toBe(409);
    expect((await wallet.poll()).body.transfer).toMatchObject({ status: "pending", fundsLocation: "on-ramp" });
  });
});

test("the cron follows a paid transfer before 32 abandoned ones", async () => {
  const { service, wallet, anchors } = await setUp("cashOut", "axolotl", SLOW_TO_NOTICE);
  const abandoned = await Promise.all(Array.from({ length: 32 }, () => newWallet(service, ROUTES.pickup)));
  await Promise.all(abandoned.map((each) => each.until(at("open_url"))));
  service.clock.advance(MINUTE);
  await wallet.until(isPaid);
  service.clock.advance(MINUTE);

  const asked = [];
  for (const [slug, { weather }] of anchors)
    weather.onCall = async (call) => {
      if (call.includes("/transaction?")) asked.push(slug);
    };
  await service.cron();
  // The cron follows eight at a time, so the order within the first few is open.
  expect([asked.length, asked.slice(0, 12)]).toEqual([33, expect.arrayContaining(["axolotl"])]);
});
