// Each test here fails when one check that guards money is taken out.
import { describe, expect, onTestFinished, test } from "vitest";
import { startServer, reply } from "../../sandbox/http.ts";
import { account } from "../support/mocks.ts";
import { sandboxService } from "../support/service.ts";
import { at, isPayment, newWallet, ROUTES } from "../support/wallet.ts";

const MINUTE = 60_000;

describe("while one request acts for a transfer, no other does", () => {
  /** Runs the transfer to its end. The first call that matches is kept waiting while other requests come in. */
  async function race(wallet, server, pattern) {
    let answer;
    const calls = [];
    const rivals = [];
    server.weather.onCall = async (call) => {
      if (!pattern.test(call) || calls.push(call) > 1) return;
      if (answer) rivals.push(await wallet.post(answer));
      rivals.push(await (wallet.transfer ? wallet.poll() : wallet.create()));
      rivals.push(await wallet.post({ cancel: true }));
    };
    await wallet.create();
    for (let steps = 0; steps < 30 && wallet.transfer.next.type !== "none"; steps++) {
      answer = await wallet.act();
      await (answer ? wallet.post(answer) : wallet.poll());
    }
    expect(calls).toHaveLength(1);
    expect(rivals.pop().body.code).toBe("cannot_cancel");
    for (const { body } of rivals) expect(body.transfer.next.type).toBe("wait");
    expect([wallet.transfer.status, wallet.payments().length]).toEqual(["completed", 1]);
  }

  test.each([
    ["logging in", "cashOut", "axolotl", /^POST \/auth/],
    ["sending KYC", "sep6", "tucano", /^PUT .*\/customer/],
    ["updating a transaction", "sep6", "tucano", /^PATCH/, { wantsMore: "transaction" }],
    ["taking a firm quote", "cashOut", "axolotl", /^POST \/sep38\/quote/],
    ["opening a SEP-24 deposit", "sep24", "heron", /deposit\/interactive/],
    ["opening a SEP-6 withdrawal", "sep6", "tucano", /^GET \/sep6\/withdraw/],
  ])("%s", async (_, route, slug, pattern, switches = {}) => {
    const service = await sandboxService({ env: { PUBLIC_URL: "" } });
    const anchor = service.sandbox.anchors.get(slug);
    Object.assign(anchor.switches, switches);
    await race(await newWallet(service, ROUTES[route]), anchor, pattern);
    expect(anchor.teller.tickets.size).toBe(1);
  });

  test("submitting the payment", async () => {
    const service = await sandboxService({ env: { PUBLIC_URL: "" } });
    const wallet = await newWallet(service, ROUTES.cashOut);
    await wallet.until(isPayment);
    await race(wallet, service.sandbox.horizon, /^POST \/transactions/);
  });

  test("screening", async () => {
    const screener = await startServer(0, { "POST /": () => reply({}) });
    onTestFinished(() => screener.close());
    const service = await sandboxService({ env: { PUBLIC_URL: "", SCREENING_URL: screener.url } });
    await race(await newWallet(service, ROUTES.cashOut), screener, /^POST/);
  });
});

test.each([
  ["account", { withdraw_anchor_account: account("another treasury") }],
  ["memo", { withdraw_memo: "7" }],
  ["memo type", { withdraw_memo_type: "text" }],
  ["amount, upwards", { amount_in: "100.01" }],
  ["amount, downwards", { amount_in: "99.99" }],
  ["payout", { amount_out: "1700" }],
  ["payout's currency", { amount_out_asset: "iso4217:NGN" }],
  ["status, to one that waits", { status: "pending_anchor" }],
  ["status, to one that ends", { status: "expired" }],
])("a signed payment is not submitted once the anchor has changed its %s", async (_, change) => {
  const service = await sandboxService();
  const { teller } = service.sandbox.anchors.get("axolotl");
  const wallet = await newWallet(service, ROUTES.cashOut);
  await wallet.until(isPayment);
  const honest = teller.jsonOf.bind(teller);
  teller.jsonOf = (ticket) => ({ ...honest(ticket), ...change });
  for (const request of [wallet.step, wallet.poll]) {
    const { next } = (await request()).body.transfer;
    expect([next.type, wallet.payments().length, wallet.balance()]).toEqual(["wait", 0, "100"]);
  }
  teller.jsonOf = honest;
  service.clock.advance(4 * MINUTE);
  expect([(await wallet.until()).status, wallet.payments().length]).toEqual(["completed", 1]);
});

describe.each([
  ["disabled", /out of service/, (service, id) => service.ops("disable", { id })],
  ["removed", /out of service/, (service, id) => service.ops("remove", { id })],
  [
    "held",
    /approved/,
    (service, id) => {
      service.sandbox.anchors.get(id.split("-")[0]).switches.signingKey = account("replacement");
      return service.ops("refresh", { id });
    },
  ],
])("no new money goes towards a %s", (_, message, bar) => {
  const loginAt =
    (id) =>
    ({ next }) =>
      next.type === "sign_challenge" && next.anchor.id === id;

  /** Takes a transfer to each stage, bars the entry, and lets each wallet go on by a `step` or a `poll`. */
  async function expectAllStopped(id, stages) {
    const service = await sandboxService({ env: { PUBLIC_URL: "" } });
    const parked = [];
    for (const [name, route, isThere, goOn] of stages) {
      const wallet = await newWallet(service, ROUTES[route]);
      await wallet.until(isThere);
      parked.push({ name, wallet, goOn });
    }
    const opened = () => [...service.sandbox.anchors.values()].map(({ teller }) => teller.tickets.size);
    const before = opened();
    expect((await bar(service, id)).status).toBe(200);
    for (const { name, wallet, goOn } of parked) {
      await wallet[goOn]();
      expect(wallet.transfer.next, name).toMatchObject({ type: "wait", message: expect.stringMatching(message) });
      expect([(await wallet.poll()).body.transfer.next.type, wallet.payments().length], name).toEqual(["wait", 0]);
    }
    expect(opened()).toEqual(before);
    return parked.map(({ wallet }) => wallet);
  }

  test("off-ramp", async () => {
    const wallets = await expectAllStopped("axolotl-mx-out", [
      ["its login", "sep24", loginAt("axolotl-mx-out"), "step"],
      ["the account's checks", "sep24", at("fund_account"), "step"],
      ["opening the deposit", "sep24", loginAt("heron-us-in"), "step"],
      ["the pay-in instructions", "sep24", at("open_url"), "step"],
      ["opening the withdrawal", "sep24", at("follow_instructions"), "step"],
      ["its page", "cashOut", at("open_url"), "poll"],
      ["a payment that is offered", "cashOut", isPayment, "poll"],
      ["a payment that is signed", "cashOut", isPayment, "step"],
      ["offering the payment", "cashOut", at("open_url"), "step"],
    ]);
    // With an offer out, cancelling would be refused.
    expect((await wallets.at(-1).post({ cancel: true })).body.transfer.status).toBe("cancelled");
  });

  test("on-ramp", async () => {
    await expectAllStopped("heron-us-in", [
      ["the off-ramp's login", "sep24", loginAt("axolotl-mx-out"), "step"],
      ["its login", "sep24", loginAt("heron-us-in"), "step"],
      ["its page", "sep24", at("open_url"), "poll"],
      ["the first pay-in instructions", "sep24", at("open_url"), "step"],
      ["pay-in instructions that are out", "sep24", at("follow_instructions"), "poll"],
    ]);
  });
});

test.each([
  ["sep24", "heron", "pending_anchor"],
  ["sep6", "marmot", "pending_external"],
  ["sep6", "marmot", "pending_stellar"],
])("a second pay-in is not asked for when a %s on-ramp (%s) falls back from %s", async (route, slug, status) => {
  const service = await sandboxService();
  const wallet = await newWallet(service, ROUTES[route]);
  await wallet.until(at("follow_instructions"));
  const ticket = wallet.ticketAt(slug);
  for (const reported of [status, "pending_user_transfer_start", "incomplete", "pending_user_transfer_start"]) {
    ticket.status = reported;
    expect((await wallet.poll()).body.transfer, reported).toMatchObject({
      fundsLocation: "on-ramp",
      next: { type: "wait" },
    });
  }
  expect(wallet.transfer.next.message).toContain("do not pay twice");
  service.sandbox.anchors.get(slug).teller.deliver(ticket);
  expect([(await wallet.until()).status, wallet.payments().length]).toEqual(["completed", 1]);
});
