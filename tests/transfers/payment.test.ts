import { randomBytes } from "node:crypto";
import { Keypair, Operation, Asset } from "@stellar/stellar-sdk";
import { describe, expect, test } from "vitest";
import { at, decode, isPayment, newWallet, ROUTES, USDC } from "../support/wallet.ts";
import { setUp } from "./set-up.ts";

const MINUTE = 60_000;

describe("the payment", () => {
  const hash = randomBytes(32);

  test.each([
    [{ type: "id", value: "11872666534918305457" }, "id", "11872666534918305457"],
    [{ type: "hash", value: hash.toString("base64") }, "hash", hash],
    [{ type: "text", value: " 007 " }, "text", Buffer.from(" 007 ")],
    ["none", "none", null],
  ])("carries the memo %j", async (memo, type, value) => {
    const { wallet } = await setUp("cashOut", "axolotl", { memo });
    expect((await wallet.until()).status).toBe("completed");
    const sent = wallet.payments()[0].transaction.memo;
    expect([sent.type, Buffer.isBuffer(value) ? Buffer.from(sent.value) : sent.value]).toEqual([type, value]);
  });

  test.each([
    { type: "id", value: "18446744073709551616" },
    { type: "hash", value: "c2hvcnQ=" },
    { type: "text", value: "é".repeat(15) },
  ])("is not made with the impossible memo %j", async (memo) => {
    const { wallet } = await setUp("cashOut", "axolotl", { memo });
    expect(await wallet.until()).toMatchObject({ status: "failed", fundsLocation: "account" });
    expect(wallet.payments()).toEqual([]);
  });

  test("of 102 where 100 was agreed is put to the wallet, and then made", async () => {
    const { wallet } = await setUp("cashOut", "axolotl", { surcharge: "2" });
    expect((await wallet.until(at("confirm_price"))).next).toMatchObject({
      pay: { amount: "102" },
      summary: expect.stringContaining("asks for 102 USDC where 100 USDC"),
    });
    expect((await wallet.until()).status).toBe("completed");
    expect(wallet.payments().map(({ amount }) => String(amount))).toEqual(["102"]);
  });

  test("is not made where the wallet declines a worse price", async () => {
    const { wallet, anchor } = await setUp("sep24");
    await wallet.until(at("follow_instructions"));
    anchor.switches.worsenedPercent = 5;
    const { next } = await wallet.until(at("confirm_price"));
    expect((await wallet.post({ stepId: next.stepId, accept: false })).body.transfer).toMatchObject({
      status: "cancelled",
      fundsLocation: "account",
      resume: { amount: "99.7" },
    });
  });

  test("is of what the ledger shows, not of what the on-ramp says", async () => {
    const { wallet } = await setUp("sep24", "heron", { shortfall: "0.2" });
    await wallet.until();
    expect(wallet.payments().map(({ amount }) => String(amount))).toEqual(["99.5"]);
  });

  test("is not made from the user's own money when the on-ramp cites an old deposit", async () => {
    const { wallet, anchor, ledger, service } = await setUp("sep24", "heron");
    ledger.mint(wallet.account, USDC, "0");
    const old = ledger.run(
      anchor.teller.treasury,
      Operation.payment({ destination: wallet.account, asset: new Asset("USDC", USDC.split(":")[2]), amount: "500" }),
    );
    service.clock.advance(10 * MINUTE);
    await wallet.until(at("follow_instructions"));
    Object.assign(wallet.ticketAt("heron"), { status: "completed", ledgerHash: old });
    expect((await wallet.poll()).body.transfer).toMatchObject({ fundsLocation: "on-ramp", next: { type: "wait" } });
  });

  test("must be the transaction that was offered, signed by the account", async () => {
    const { wallet, service } = await setUp("cashOut");
    const { next } = await wallet.until(isPayment);
    const other = await newWallet(service, ROUTES.cashOut);
    const forged = decode(next.xdr);
    forged.sign(Keypair.random());
    for (const signedXdr of [next.xdr, forged.toXdr(), other.user.sign((await other.until(isPayment)).next), "junk"]) {
      expect((await wallet.post({ stepId: next.stepId, signedXdr })).body.field).toBe("signedXdr");
    }
    expect([wallet.payments(), other.payments(), (await wallet.poll()).body.transfer.next]).toEqual([[], [], next]);
  });

  test("is held back where the anchor changes its memo between the offer and the signature", async () => {
    const { wallet, service } = await setUp("cashOut");
    await wallet.until(isPayment);
    Object.assign(wallet.ticketAt("axolotl"), { memo: { type: "id", value: "7" } });
    expect([(await wallet.step()).body.transfer.next.type, wallet.payments()]).toEqual(["wait", []]);
    service.clock.advance(4 * MINUTE);
    await wallet.until();
    expect(wallet.payments().map(({ memo }) => memo)).toEqual(["7"]);
  });
});

describe("never twice", () => {
  test("Horizon answers 504 and then tx_bad_seq, though the first try landed", async () => {
    const { wallet, horizon, ledger, service } = await setUp("cashOut", "axolotl", {
      statusAfterPayment: "pending_user_transfer_start",
    });
    ledger.mint(wallet.account, USDC, "1000");
    await wallet.until(isPayment);
    horizon.switches.timeouts.push("after");
    horizon.switches.stalled = { ledger: ledger.latestLedger, at: service.clock.now() };
    for (const minutes of [0, 0, 10]) {
      service.clock.advance(minutes * MINUTE);
      expect((await wallet.step()).body.transfer.next.type).toBe("wait");
    }
    expect((await wallet.post({ cancel: true })).status).toBe(409);
    horizon.switches.stalled = undefined;
    for (const minutes of [0, 10]) {
      service.clock.advance(minutes * MINUTE);
      expect((await wallet.step()).body.transfer).toMatchObject({ fundsLocation: "off-ramp", next: { type: "wait" } });
    }
    expect([wallet.payments().length, wallet.steps.filter(({ purpose }) => purpose === "payment").length]).toEqual([
      1, 1,
    ]);
  });

  test("a submission that was lost is sent again, and one that the wallet made itself is found", async () => {
    const { wallet, horizon, ledger, service } = await setUp("cashOut");
    await wallet.until(isPayment);
    horizon.switches.timeouts.push("before");
    expect([(await wallet.until()).status, wallet.payments().length]).toEqual(["completed", 1]);

    const eager = await newWallet(service, ROUTES.cashOut);
    ledger.submit(decode(eager.user.sign((await eager.until(isPayment)).next)));
    expect([(await eager.poll()).body.transfer.status, eager.payments().length]).toEqual(["completed", 1]);
  });

  test("a repeated answer changes nothing", async () => {
    const { wallet } = await setUp("sep6");
    await wallet.create();
    while (wallet.transfer.next.type !== "none") {
      const answer = await wallet.act();
      const { moreInfoUrl: _, ...first } = (await (answer ? wallet.post(answer) : wallet.poll())).body.transfer;
      if (answer) expect((await wallet.post(answer)).body.transfer).toMatchObject(first);
      await wallet.poll();
    }
    expect(wallet.payments()).toHaveLength(1);
  });

  test("cancelling waits until nothing can land, and is refused while pay-in instructions are out", async () => {
    const { wallet, service } = await setUp("cashOut");
    await wallet.until(isPayment);
    expect((await wallet.post({ cancel: true })).body.code).toBe("cannot_cancel");
    service.clock.advance(4 * MINUTE);
    expect((await wallet.post({ cancel: true })).body.transfer).toMatchObject({
      status: "cancelled",
      resume: { amount: "100" },
      next: { type: "none" },
    });

    const [early, late] = [await newWallet(service, ROUTES.sep24), await newWallet(service, ROUTES.sep24)];
    for (const paying of [early, late]) await paying.until(at("open_url"));
    await late.act();
    expect([
      (await early.post({ cancel: true })).body.transfer.fundsLocation,
      (await late.post({ cancel: true })).status,
    ]).toEqual(["sender", 409]);
  });
});
