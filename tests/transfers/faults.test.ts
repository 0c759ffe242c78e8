import { describe, expect, test } from "vitest";
import { Exact } from "../../lib/money/exact.ts";
import { TOKENS } from "../../sandbox/cast.ts";
import { trade } from "../../sandbox/ledger/pools.ts";
import { at, decode, isPayment, newWallet, ROUTES, USDC } from "../support/wallet.ts";
import { setUp } from "./set-up.ts";

const MINUTE = 60_000;

describe("the transfer says where the money is and what to do when", () => {
  test("the market moves past the bound", async () => {
    const { wallet, ledger } = await setUp("bridged", "nopal");
    await wallet.until(isPayment);
    trade(ledger.book.pools, [USDC, TOKENS.MXNT.asset], "sell", Exact.of(50_000));
    const { events, fundsLocation } = (await wallet.step()).body.transfer;
    expect([fundsLocation, wallet.balance()]).toEqual(["account", "99.7"]);
    expect(events.map(({ message }) => message).join()).toMatch(
      /op_over_source_max.*market moved.*still in your Stellar account/,
    );
    expect(Number((await wallet.until(at("confirm_price"))).next.receive.amount)).toBeLessThan(
      wallet.route.receivedAmount * 0.96,
    );
    expect([(await wallet.until()).status, wallet.payments().length]).toEqual(["completed", 1]);
  });

  test("the quote expires", async () => {
    const { wallet, service } = await setUp("cashOut", "axolotl", { quoteSeconds: 60 });
    const { next } = await wallet.until(isPayment);
    expect(Number(decode(next.xdr).timeBounds.maxTime) * 1000).toBeLessThan(service.clock.now() + 59_000);
    for (let round = 0; round < 3; round++) {
      await wallet.until(isPayment);
      service.clock.advance(2 * MINUTE);
      await wallet.poll();
    }
    expect(wallet.transfer).toMatchObject({
      status: "expired",
      fundsLocation: "account",
      resume: { amount: "100", destination: "MX" },
    });
    expect(wallet.lastEvent()).toMatch(/quote ran out.*100 USDC is in your Stellar account/);
  });

  test("the token expires, by the clock or by the anchor's word", async () => {
    const { wallet, anchor, service } = await setUp("sep24", "heron");
    const { next } = await wallet.until(at("follow_instructions"));
    for (const expire of [() => service.clock.advance(61 * MINUTE), () => anchor.auth.revokeTokens()]) {
      expire();
      expect((await wallet.poll()).body.transfer).toMatchObject({
        fundsLocation: "sender",
        next: { type: "sign_challenge" },
      });
      expect((await wallet.step()).body.transfer.next.stepId).toBe(next.stepId);
    }
    expect((await wallet.until()).status).toBe("completed");
  });

  test("the off-ramp refuses after the pay-in", async () => {
    const { wallet, service } = await setUp("sep24", "axolotl", { refusesWithdrawals: true });
    const { resume, ...transfer } = await wallet.until();
    expect(transfer).toMatchObject({ status: "failed", fundsLocation: "account" });
    expect(wallet.lastEvent()).toMatch(/withdrawals are suspended.*99.7 USDC is in your Stellar account/);
    expect((await service.diagnostics()).stuckTransfers).toMatchObject([
      { id: transfer.id, number: 1, fundsLocation: "account" },
    ]);
    const again = await newWallet(service, [resume, "route-wallet+nopal-mx-out"], { key: wallet.key });
    expect((await again.until()).status).toBe("completed");
  });

  test.each([
    [
      "refunded",
      { status: "refunded", fundsLocation: "account", resume: { amount: "100" } },
      /refunded 100 USDC.*resume/,
    ],
    [
      "error",
      { status: "pending", fundsLocation: "off-ramp", attention: { code: "anchor_error" } },
      /has the money.*contact Axolotl Remesas/,
    ],
    [
      "pending_moon_phase",
      { status: "pending", fundsLocation: "off-ramp", next: { type: "wait" } },
      /not a known status.*do not pay again/,
    ],
  ])("the anchor reports %s after the payment", async (statusAfterPayment, expected, message) => {
    const { wallet, service } = await setUp("cashOut", "axolotl", { statusAfterPayment });
    await wallet.until(({ stellarTxHash }) => stellarTxHash);
    expect((await wallet.poll()).body.transfer).toMatchObject(expected);
    expect([wallet.lastEvent(), wallet.payments().length]).toEqual([expect.stringMatching(message), 1]);
    expect((await service.diagnostics()).stuckTransfers).toMatchObject([
      { fundsLocation: expected.fundsLocation, message: wallet.lastEvent() },
    ]);
  });
});

describe("a worse price for the deposit", () => {
  async function worsened(stage) {
    const setup = await setUp("sep24", "heron");
    const { wallet } = setup;
    await wallet.until(at(stage));
    await wallet.user.openUrl(wallet.steps.find(({ type }) => type === "open_url"));
    const ticket = wallet.ticketAt("heron");
    ticket.deal = { ...ticket.deal, buy: Exact.of(90) };
    const { next } = (await wallet.poll()).body.transfer;
    expect(next.type).toBe("confirm_price");
    return {
      ...setup,
      ticket,
      decline: async () => (await wallet.post({ stepId: next.stepId, accept: false })).body.transfer,
    };
  }

  test("declined before any instructions ends the transfer with the sender", async () => {
    expect(await (await worsened("open_url")).decline()).toMatchObject({
      status: "cancelled",
      fundsLocation: "sender",
    });
  });

  test("declined with the pay-in under way follows the money into the account", async () => {
    const { wallet, anchor, ticket, decline } = await worsened("follow_instructions");
    expect(await decline()).toMatchObject({ status: "pending", next: { type: "wait" } });
    anchor.teller.deliver(ticket);
    expect(await wallet.until()).toMatchObject({
      status: "cancelled",
      fundsLocation: "account",
      resume: { amount: "90" },
    });
  });

  test("cannot be cancelled once the user has paid on the anchor's page", async () => {
    const { wallet, anchor, ticket } = await worsened("open_url");
    anchor.teller.deliver(ticket);
    expect((await wallet.post({ cancel: true })).status).toBe(409);
  });
});

describe("an anchor's quirks", () => {
  test("a deposit that names no transaction counts only once the balance has risen by all of it", async () => {
    const { wallet, ledger } = await setUp("sep24");
    await wallet.until(at("follow_instructions"));
    wallet.ticketAt("heron").status = "completed";
    for (const [amount, fundsLocation] of [
      ["0.01", "on-ramp"],
      ["99.69", "account"],
    ]) {
      ledger.mint(wallet.account, USDC, amount);
      expect((await wallet.poll()).body.transfer.fundsLocation).toBe(fundsLocation);
    }
  });

  test("a deposit that it has forgotten can be cancelled", async () => {
    const { wallet, anchor } = await setUp("sep24", "heron");
    await wallet.until(at("open_url"));
    anchor.teller.tickets.clear();
    expect((await wallet.post({ cancel: true })).body.transfer.status).toBe("cancelled");
  });

  test("a lost answer to a quoted withdrawal is followed by a new quote", async () => {
    const { wallet, service, anchor } = await setUp("cashOut");
    const { send } = service.app.outbound;
    service.app.outbound.send = async (request) => {
      const reply = await send(request);
      return request.url.endsWith("/interactive") && anchor.teller.tickets.size === 1
        ? { ok: false, cause: "timeout", problem: "was slow" }
        : reply;
    };
    expect([(await wallet.until()).status, anchor.teller.tickets.size, wallet.payments().length]).toEqual([
      "completed",
      2,
      1,
    ]);
  });

  test("SEP-38 notation on withdraw-exchange, and rounding up to cents, need nothing of the user", async () => {
    const { wallet, service, anchors } = await setUp("sep6", "tucano", { wantsAssetNotation: true });
    expect((await wallet.until()).status).toBe("completed");
    anchors.get("magpie").switches.roundsAmounts = true;
    const rounded = await newWallet(service, [
      { origin: "US", destination: "PH", amount: 101 },
      "route-heron-us-in+magpie-ph-out",
    ]);
    await rounded.until();
    expect([rounded.payments().map(({ amount }) => String(amount)), rounded.balance()]).toEqual([["100.69"], "0.007"]);
    expect(rounded.steps.map(({ type }) => type)).not.toContain("confirm_price");
  });

  test("two equal transfers without a memo do not share one payment", async () => {
    const { wallet, service, ledger } = await setUp("cashOut", "axolotl", {
      memo: "none",
      statusAfterPayment: "pending_user_transfer_start",
    });
    ledger.mint(wallet.account, USDC, "200");
    const twin = await newWallet(service, ROUTES.cashOut, { key: wallet.key });
    await wallet.until(isPayment);
    await twin.until(({ next }) => /waits for its turn/.test(next.message ?? ""));
    const isPaid = ({ stellarTxHash }) => stellarTxHash;
    await wallet.until(isPaid);
    await twin.until(isPayment);
    expect(twin.transfer).toMatchObject({ stellarTxHash: null, fundsLocation: "account" });
    const [first, second] = [wallet, twin].map(({ steps }) => decode(steps.findLast(({ xdr }) => xdr).xdr));
    expect(first.timeBounds.minTime).not.toBe(second.timeBounds.minTime);
    await twin.until(isPaid);
    expect(wallet.payments().map(({ hash, amount }) => [hash, String(amount)])).toEqual(
      [wallet, twin].map(({ transfer }) => [transfer.stellarTxHash, "100"]),
    );
    expect(wallet.balance()).toBe("0");
  });
});
