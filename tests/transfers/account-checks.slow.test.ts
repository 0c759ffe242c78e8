import { Keypair } from "@stellar/stellar-sdk";
import { describe, expect, test } from "vitest";
import { TOKENS } from "../../sandbox/cast.ts";
import { at, decode, isPayment, newWallet, USDC } from "../support/wallet.ts";
import {
  amountsPaid,
  carryOn,
  fund,
  isPaid,
  LAPSE,
  MINUTE,
  offersTo,
  pollAfter,
  stepTypes,
  words,
  XLM,
} from "./by-hand.ts";
import { setUp } from "./set-up.ts";

const UNAUTHORISED = /authori[sz]/i;

async function funded(route, slug = "axolotl", switches = {}) {
  const setup = await setUp(route, slug, switches);
  fund(setup.ledger, setup.wallet.account, "100");
  return setup;
}

describe("a trustline that is not authorised", () => {
  test.each(["cashOut", "bridgedCashOut", "sep24", "sep6"])("stops %s first, and says why", async (route) => {
    const { service, wallet, ledger } = await funded(route);
    ledger.configure(wallet.account, { unauthorized: [USDC] });
    expect(words(await carryOn(service, wallet, 8))).toMatch(UNAUTHORISED);
    expect(stepTypes(wallet).join()).not.toMatch(/sign_transaction|follow_instructions|fund_account/);
    ledger.configure(wallet.account, { unauthorized: [] });
    expect((await wallet.until()).status).toBe("completed");
  });

  test("when it is new stops the pay-in", async () => {
    const { service, wallet, ledger } = await setUp("sep24");
    ledger.book.authRequired.add(USDC);
    expect(words(await carryOn(service, wallet, 8))).toMatch(UNAUTHORISED);
    expect(offersTo(wallet, "trustline")).toHaveLength(1);
    expect(stepTypes(wallet).join()).not.toMatch(/open_url|follow_instructions/);
  });

  test("from the moment of the offer costs one signature, and the transfer can be cancelled", async () => {
    const { service, wallet, ledger } = await funded("cashOut");
    await wallet.until(isPayment);
    ledger.configure(wallet.account, { unauthorized: [USDC] });
    expect(words(await carryOn(service, wallet, 4, MINUTE))).toMatch(UNAUTHORISED);
    expect(offersTo(wallet)).toHaveLength(1);
    expect((await wallet.post({ cancel: true })).body.transfer?.status).toBe("cancelled");
  });

  test("at the off-ramp stops the payment", async () => {
    const { service, wallet, ledger, anchor } = await funded("cashOut");
    ledger.configure(anchor.teller.treasury.publicKey(), { unauthorized: [USDC] });
    expect(words(await carryOn(service, wallet, 6))).toMatch(UNAUTHORISED);
    expect(offersTo(wallet)).toEqual([]);
  });
});

describe("signers", () => {
  const [second, third] = [Keypair.random(), Keypair.random()];
  function signed({ xdr, stepId }, ...keys) {
    const transaction = decode(xdr);
    transaction.sign(...keys);
    return { stepId, signedXdr: transaction.toXdr() };
  }
  async function multisig(route, weights, medium) {
    const setup = await funded(route);
    const keys = [setup.wallet.key, second, third];
    const signers = Object.fromEntries(weights.map((weight, index) => [keys[index].publicKey(), weight]));
    setup.ledger.configure(setup.wallet.account, { signers, thresholds: { low: 1, medium, high: 200 } });
    return setup;
  }

  test.each(["cashOut", "sep24"])("who cannot reach the threshold stop %s, with that reason", async (route) => {
    const { service, wallet } = await multisig(route, [1, 1], 3);
    expect(words(await carryOn(service, wallet, 8))).toMatch(/threshold/i);
    expect(stepTypes(wallet).join()).not.toMatch(/sign_transaction|follow_instructions/);
  });

  test("are weighed, each once, and too little weight leaves the offer open", async () => {
    const { wallet } = await multisig("cashOut", [1, 2, 1], 3);
    const { next } = await wallet.until(isPayment);
    for (const keys of [[wallet.key], [wallet.key, third], [second, second], [second, Keypair.random()]])
      expect((await wallet.post(signed(next, ...keys))).body).toMatchObject({ field: "signedXdr" });
    expect((await wallet.poll()).body.transfer.next).toEqual(next);
    await wallet.post(signed(next, third, second));
    expect([(await wallet.until()).status, amountsPaid(wallet)]).toEqual(["completed", ["100"]]);
  });

  test("who all sign, where fewer would do, still get their payment made", async () => {
    const { wallet } = await multisig("cashOut", [1, 1, 1], 2);
    await wallet.post(signed((await wallet.until(isPayment)).next, wallet.key, second, third));
    expect(amountsPaid(wallet)).toEqual(["100"]);
  });
});

describe("after a path fails on the ledger", () => {
  const dead = (through, worsePercent, failsWith = "op_too_few_offers") => ({ through, worsePercent, failsWith });
  const pathsOffered = (wallet) =>
    offersTo(wallet).map(({ xdr }) =>
      decode(xdr)
        .operations[0].path.map(({ code }) => code)
        .join(),
    );

  test.each([
    [[dead(XLM, "-0.16")], ["XLM", ""]],
    [
      [dead(XLM, "-0.2", "op_over_source_max"), dead(TOKENS.EURC.asset, "-0.1")],
      ["XLM", "EURC", ""],
    ],
  ])("the next within the slack is taken (%#)", async (detours, paths) => {
    const { wallet, ledger } = await setUp("bridgedCashOut", "nopal");
    fund(ledger, wallet.account, "500");
    ledger.book.detours.push(...detours);
    expect([(await wallet.until()).status, pathsOffered(wallet)]).toEqual(["completed", paths]);
    expect(Number(wallet.balance())).toBeGreaterThanOrEqual(400);
    expect(stepTypes(wallet)).not.toContain("confirm_price");
  });

  test("one beyond the slack spends no more than the transfer's own money", async () => {
    const { service, wallet, ledger } = await setUp("bridgedCashOut", "nopal");
    fund(ledger, wallet.account, "500");
    ledger.book.detours.push(dead(XLM, "-3"));
    await carryOn(service, wallet, 14);
    expect(Number(wallet.balance())).toBeGreaterThanOrEqual(400);
    expect(pathsOffered(wallet).filter((path) => path === "XLM").length).toBeLessThan(3);
  });

  test("a conversion that stays on Stellar takes the next too", async () => {
    const { service, ledger } = await setUp("cashOut");
    const request = { origin: "US", receiveAsset: TOKENS.MXNT.asset.replace("stellar:", ""), amount: 100 };
    const wallet = await newWallet(service, [request, "route-heron-us-in+wallet"]);
    ledger.book.detours.push(dead(XLM, "-0.16"));
    expect([(await wallet.until()).status, pathsOffered(wallet)]).toEqual(["completed", ["XLM", ""]]);
  });
});

describe("in a surge", () => {
  const bids = (wallet) => offersTo(wallet).map(({ xdr }) => Number(decode(xdr).fee));

  test.each([1.5, 20])(
    "of %d times the bid, the fee is raised after the lapse and the payment made once",
    async (times) => {
      const { service, wallet, ledger } = await funded("cashOut");
      await wallet.until(isPayment);
      ledger.goingFee = bids(wallet)[0] * times;
      expect(await carryOn(service, wallet, 2)).toMatchObject({ stellarTxHash: null, next: { type: "wait" } });
      await pollAfter(service, wallet, LAPSE);
      await wallet.until(isPaid);
      expect([bids(wallet).length, amountsPaid(wallet)]).toEqual([2, ["100"]]);
    },
  );

  test("an account with only its reserve is asked for the higher fee, and pays once", async () => {
    const { service, wallet, ledger } = await setUp("cashOut");
    ledger.mint(wallet.account, USDC, "100");
    ledger.mint(wallet.account, XLM, "1.5");
    await wallet.until(isPayment);
    ledger.goingFee = bids(wallet)[0] * 20;
    await wallet.step();
    await pollAfter(service, wallet, LAPSE);
    await wallet.until(isPaid);
    expect(amountsPaid(wallet)).toEqual(["100"]);
  });
});

describe("an account marked as requiring a memo", () => {
  async function marked(route, slug, value = "1") {
    const setup = await funded(route, slug, { memo: "none" });
    setup.ledger.configure(setup.anchor.teller.treasury.publicKey(), { data: { "config.memo_required": value } });
    return setup;
  }

  test.each([
    ["cashOut", "axolotl"],
    ["bridgedCashOut", "nopal"],
  ])("is not paid on %s until the anchor names one", async (route, slug) => {
    const { service, wallet } = await marked(route, slug);
    expect(words(await carryOn(service, wallet, 6))).toMatch(/memo/i);
    expect(offersTo(wallet)).toEqual([]);
    Object.assign(wallet.ticketAt(slug), { memo: { type: "id", value: "7" } });
    expect([(await wallet.until()).status, wallet.payments().map(({ memo }) => memo)]).toEqual(["completed", ["7"]]);
  });

  test("is not paid on the strength of a 404 from Horizon", async () => {
    const { service, wallet, horizon, anchor } = await marked("cashOut", "axolotl");
    await wallet.until(at("open_url"));
    horizon.switches.missesOnce = Array.from({ length: 20 }, () => `/accounts/${anchor.teller.treasury.publicKey()}`);
    await carryOn(service, wallet, 3);
    expect(offersTo(wallet)).toEqual([]);
  });

  test("is paid without one where the mark is 0", async () => {
    expect((await (await marked("cashOut", "axolotl", "0")).wallet.until()).status).toBe("completed");
  });
});
