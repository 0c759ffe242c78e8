import { Account, Keypair, MuxedAccount } from "@stellar/stellar-sdk";
import { describe, expect, it } from "vitest";
import { TOKENS as ASSETS } from "../../sandbox/cast.ts";
import { nameOf, NATIVE } from "../../lib/money/asset.ts";
import { addressesOn, checkSteps, direct } from "../support/addresses.ts";
import { TOKENS } from "../support/http-client.ts";
import { sandboxService } from "../support/service.ts";
import { decode, isPayment, newWallet, ROUTES, USDC } from "../support/wallet.ts";

const EURC = ASSETS.EURC.asset;
const CONVERTED = [{ sendAsset: "USDC", receiveAsset: "EURC", amount: 100 }, "route-wallet+wallet"];
const DEPOSITED = [{ origin: "US", receiveAsset: "USDC", amount: 100 }, "route-heron-us-in+wallet"];
const nobody = () => Keypair.random().publicKey();
const muxed = (id) => new MuxedAccount(new Account(id, "0"), "7").accountId();

describe("paying addresses", () => {
  it("pays each in one transaction, from a wallet, a conversion or a deposit", async () => {
    const service = await sandboxService();
    const { address, balance, sender } = addressesOn(service);
    const [ready, shared, absent, untrusting] = [address(), address(), nobody(), address({})];
    const recipients = [
      { address: ready, amount: "10" },
      { address: absent, amount: "20.0000001" },
      { address: ready, amount: "10" },
      { address: muxed(shared), amount: "5" },
      { address: untrusting },
    ];
    const wallet = await sender(direct(100), { recipients });
    expect(wallet.route).toMatchObject({ legs: [], sendAmount: 100, receivedAmount: 100, feeAmount: 0 });
    const done = await wallet.until();
    expect(done).toMatchObject({ status: "completed", fundsLocation: "recipient", payout: { amount: "100" } });
    const ids = service.sandbox.ledger.history.get(done.stellarTxHash).balanceIds;
    expect(done.recipients).toEqual([
      recipients[0],
      { ...recipients[1], claimableBalanceId: ids[0] },
      recipients[2],
      recipients[3],
      { address: untrusting, amount: "54.9999999", claimableBalanceId: ids[1] },
    ]);
    expect([balance(ready), balance(shared), wallet.balance()]).toEqual(["20", "5", "900"]);
    checkSteps(wallet, "100");
    const receipt = (await service.send("/api/generate-proof", { transferId: done.id }, { token: wallet.token })).body;
    expect(receipt.proof.claimableBalances[0]).toEqual({
      id: ids[0],
      asset: USDC,
      amount: "20.0000001",
      claimants: [absent, wallet.account],
    });
    expect((await service.send("/api/verify-proof", receipt)).body).toEqual({ valid: true });
    for (const term of [absent, ids[1]]) {
      const found = await service.send(`/api/ops/transfers?query=${term}`, undefined, { token: TOKENS.OPS_TOKEN });
      expect(found.body.transfers.map(({ id }) => id)).toEqual([done.id]);
    }

    const [one, two] = [address({ [EURC]: "0" }), address({ [EURC]: "0" })];
    const converted = await sender(CONVERTED, { recipients: [{ address: one, amount: "30" }, { address: two }] });
    await converted.until();
    expect(balance(one, EURC)).toBe("30");
    expect(Number(balance(two, EURC))).toBeCloseTo(converted.route.receivedAmount - 30, 7);
    checkSteps(converted, "100");
    const lone = await sender(CONVERTED, { recipients: [{ address: one, memo: "007" }] });
    await lone.until();
    expect(lone.payments()).toMatchObject([{ to: one, memo: "007" }]);
    expect(lone.balance(EURC)).toBeUndefined();
    checkSteps(lone, "100");

    const last = address();
    const deposited = await newWallet(service, DEPOSITED, { recipients: [{ address: last }] });
    await deposited.until();
    expect([Number(balance(last)), deposited.balance()]).toEqual([deposited.route.receivedAmount, "0"]);
    await (await sender(direct(3, "native"), { recipients: [{ address: last }] })).until();
    expect(balance(last, NATIVE)).toBe("203");

    const crowd = await sender(direct(100), {
      recipients: Array.from({ length: 100 }, (_, index) => ({ address: index % 2 ? last : nobody(), amount: 1 })),
    });
    expect((await crowd.until()).recipients.filter((each) => each.claimableBalanceId)).toHaveLength(50);
    expect(crowd.balance()).toBe("900");
  });

  it("refuses what cannot be paid, before any money moves", async () => {
    const service = await sandboxService();
    const { ledger } = service.sandbox;
    const { address, balance, open, sender } = addressesOn(service);
    const [to, key] = [address(), open({ [USDC]: "1000" })];
    const each = (...amounts) => ({ recipients: amounts.map((amount) => ({ address: to, amount })) });
    const takeBackAfter = "2999-01-01T00:00:00Z";
    for (const [fields, words, route = direct(100)] of [
      [{}, "must differ from sendAsset"],
      [each(60, 41), "add up to 101"],
      [each(60, 39.5), "add up to only 99.5"],
      [each(10), "add up to only 10", DEPOSITED],
      [each(100, undefined), "leaves nothing"],
      [each(undefined, undefined), "only one recipient"],
      [each("0.00000001", undefined), "decimals"],
      [each(...Array(100).fill(0.5)), "at most 99", CONVERTED],
      [each(undefined), "receiveAsset", ROUTES.cashOut],
      [{ recipients: [{ address: to, amount: 1, memo: "a" }, { address: to }] }, "lone recipient"],
      [{ recipients: [{ address: to, memo: "é".repeat(15) }] }, "28 bytes"],
      [{ recipients: [{ address: key.publicKey() }] }, "own account"],
      [{ recipients: [{ address: nameOf(USDC).issuer }] }, "issuer"],
      [{ recipients: [{ address: `${muxed(to).slice(0, 20)}${muxed(nobody()).slice(20)}` }] }, "Stellar address"],
      [{ recipients: [{ address: muxed(to) }], takeBackAfter }, "muxed id"],
      [{ ...each(100), takeBackAfter: "2020-01-01T00:00:00Z" }, "in the future"],
    ] as const) {
      const { status, body } = await (await newWallet(service, route, { key, ...fields })).create();
      expect([status, body.error]).toEqual([400, expect.stringContaining(words)]);
    }

    const [exchange, frozen] = [address(), address()];
    ledger.configure(exchange, { data: { "config.memo_required": "1" } });
    ledger.configure(frozen, { unauthorized: [USDC] });
    for (const [recipient, status, words] of [
      [exchange, "failed", "SEP-29"],
      [muxed(nobody()), "failed", "shared account"],
      [frozen, "pending", "not authorised"],
    ]) {
      const wallet = await newWallet(service, DEPOSITED, { key, recipients: [{ address: recipient }] });
      expect((await wallet.create()).body.transfer).toMatchObject({ status, fundsLocation: "sender" });
      expect(wallet.lastEvent()).toContain(words);
    }
    await (await sender(direct(5), { recipients: [{ address: exchange, memo: "12" }] })).until();
    expect(balance(exchange)).toBe("5");

    // A recipient who was fine before the pay-in is checked again before the offer.
    const late = await newWallet(service, DEPOSITED, { recipients: [{ address: to }] });
    await late.create();
    ledger.configure(to, { data: { "config.memo_required": "1" } });
    expect(await late.until()).toMatchObject({ status: "failed", fundsLocation: "account", resume: {} });
    expect(balance(to)).toBe("0");

    // A wallet that submits by itself, and then answers, pays once.
    const once = address();
    const eager = await sender(direct(7), { recipients: [{ address: once }] });
    await eager.until(isPayment);
    const answer = await eager.act();
    ledger.submit(decode(answer.signedXdr));
    expect((await eager.post({ cancel: true })).status).toBe(409);
    await eager.post(answer);
    expect([(await eager.until()).status, balance(once)]).toEqual(["completed", "7"]);
  });
});
