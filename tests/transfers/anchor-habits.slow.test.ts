// How requests are worded for real servers, and how their refusals are read.
import { describe, expect, test } from "vitest";
import { reply } from "../../sandbox/http.ts";
import { at, isPayment } from "../support/wallet.ts";
import { SECOND, through, TRIPS } from "./awkward.ts";

describe("a whole transfer", () => {
  test.each([
    ["Polaris's SEP-24 to the Anchor Platform's", "CH", "GB", 100, "ibex-ch-in+puffin-gb-out"],
    ["the Anchor Platform's SEP-24 to Polaris's", "GB", "CH", 100, "puffin-gb-in+ibex-ch-out"],
    ["Polaris's SEP-6 to the Anchor Platform's", "CZ", "NO", 2500, "ibex-cz-in+puffin-no-out"],
    ["the Anchor Platform's SEP-6 to Polaris's", "IE", "CZ", 100, "puffin-ie-in+ibex-cz-out"],
    ["Polaris to the Anchor Platform over a bridge", "CH", "IE", 100, "ibex-ch-in+puffin-ie-out"],
  ])("from %s pays once, and at least the minimum", async (_, origin, destination, amount, entries) => {
    const trip = [{ origin, destination, amount }, `route-${entries}`];
    // Polaris's record does not name the claimable balance.
    const { wallet, carryOn, paid, shown } = await through(trip, "ibex", { deliversClaimable: true });
    const { status, fundsLocation, payout } = await carryOn(40);
    expect([status, fundsLocation, paid().length, shown("confirm_price")]).toEqual(["completed", "recipient", 1, []]);
    expect(payout.amount).toBe(wallet.ticketAt(entries.split(/[+-]/)[3]).deal.buy.toString());
    expect(Number(payout.amount)).toBeGreaterThanOrEqual(Number(wallet.body.minReceivedAmount));
  });
});

describe("SEP-6", () => {
  test("a refund reaches the user of a shared account where the anchor reads only refundMemo", async () => {
    const { wallet, sent } = await through(TRIPS.euros(), "puffin", {}, { memo: "4242" });
    await wallet.until(isPayment);
    expect(sent(/withdraw$/).at(-1)).toMatchObject({
      refund_memo: "4242",
      refund_memo_type: "id",
      refundMemo: "4242",
      refundMemoType: "id",
    });
    expect(wallet.ticketAt("puffin").userMemo).toBe("4242");
  });

  test("a `dest` that /info does not list is asked of the user once the anchor wants it", async () => {
    const { wallet, sent, shown } = await through(TRIPS.reais(), "tucano", { hidesDest: true });
    expect((await wallet.until()).status).toBe("completed");
    expect(shown("provide_fields").filter(({ fields }) => fields.dest)).toHaveLength(1);
    expect(sent(/withdraw/).at(-1).dest).toBe("sample dest");
  });

  test("withdraw-exchange gets no callback, which would stop Polaris from noticing the payment", async () => {
    const { wallet } = await through(TRIPS.korunas(), "ibex", {}, { withCallbacks: true });
    expect((await wallet.until()).status).toBe("completed");
  });

  test("the -exchange endpoints are used only where /info lists them", async () => {
    const { anchor, wallet, probe, sent, standIn } = await through(TRIPS.reais(), "tucano");
    const { "withdraw-exchange": withdraw, ...info } = await (await fetch(`${anchor.url}/sep6/info`)).json();
    standIn(/sep6\/info/, () => reply({ ...info, withdraw }));
    standIn(/-exchange/, () => reply({ error: "not found" }, 404));
    await probe();
    expect([(await wallet.until()).status, sent(/-exchange/)]).toEqual(["completed", []]);
  });
});

describe("SEP-12", () => {
  test("a code that PUT /customer ignores goes to /customer/verification, and is asked for once", async () => {
    const { wallet, sent, shown } = await through(TRIPS.reais(), "tucano", { verifiesPhone: true });
    expect((await wallet.until()).status).toBe("completed");
    expect(sent(/verification/)).toEqual([{ id: wallet.account, mobile_number_verification: expect.any(String) }]);
    expect(shown("provide_fields").filter(({ fields }) => fields.mobile_number_verification)).toHaveLength(1);
  });

  test("a field's error reaches the user", async () => {
    const { wallet, standIn } = await through(TRIPS.reais(), "tucano");
    const photo = { type: "binary", description: "A photo", status: "REJECTED", error: "The photo is blurred" };
    standIn(/GET .*customer/, () =>
      reply({ id: "1", status: "NEEDS_INFO", provided_fields: { photo_id_front: photo } }),
    );
    const { next, anchorMessage } = await wallet.until(at("provide_fields"));
    expect(JSON.stringify([next, anchorMessage])).toContain("The photo is blurred");
  });

  const fields = { tax_id: { type: "string", description: "Tax number" } };
  test.each([
    [
      "SEP-6, after SEP-12 accepted them",
      /withdraw/,
      reply({ type: "non_interactive_customer_info_needed", fields: ["tax_id"] }, 403),
    ],
    ["SEP-12", /GET .*customer/, reply({ id: "1", status: "NEEDS_INFO", fields })],
  ])("the same demand for fields by %s stops at three, with the reason", async (_, pattern, demand) => {
    const { carryOn, standIn, shown, paid, wallet } = await through(TRIPS.reais(), "tucano");
    standIn(pattern, () => demand);
    expect([(await carryOn()).status, paid()]).toEqual(["failed", []]);
    const asked = shown("provide_fields").filter((step) => step.fields.tax_id).length;
    expect([2, 3]).toContain(asked);
    expect(wallet.lastEvent()).toContain("tax_id");
  });
});

describe("a refusal", () => {
  const forbidden = () => reply({ error: "not served in this region" }, 403);

  test("by 403 with an error costs no round of logins, and keeps its reason", async () => {
    const { carryOn, standIn, shown } = await through(TRIPS.dollars(), "heron");
    standIn(/withdraw/, forbidden);
    const anchorMessage = expect.stringContaining("not served in this region");
    expect(await carryOn()).toMatchObject({ status: "failed", fundsLocation: "account", anchorMessage });
    expect(shown("sign_challenge")).toHaveLength(1);
  });

  test("of the fields just given is the answer to them, and the user can cancel", async () => {
    const { wallet, standIn, shown } = await through(TRIPS.reais(), "tucano");
    standIn(/withdraw/, forbidden);
    await wallet.until(({ next }) => next.fields?.dest);
    expect((await wallet.step()).body.error).toContain("not served in this region");
    expect((await wallet.post({ cancel: true })).body.transfer.status).toBe("cancelled");
    expect(shown("sign_challenge")).toHaveLength(1);
  });

  test("is not what an expired token gets, though the server would answer it with such a 403", async () => {
    const { wallet, clock, shown } = await through(TRIPS.dollars(), "heron", { forbidsWithError: true });
    await wallet.until(at("open_url"));
    clock.advance(3700 * SECOND);
    expect([(await wallet.until()).status, shown("sign_challenge").length]).toEqual(["completed", 2]);
  });

  test.each([400, 403, 500])("that names client_domain with status %i is reported once", async (status) => {
    const { wallet, standIn, sent, clock } = await through(TRIPS.dollars(), "heron");
    standIn(/GET \/auth/, () => reply({ error: "client_domain is required" }, status));
    const answers = [await wallet.create()];
    for (let polls = 0; polls < 3 && wallet.transfer; polls++) {
      clock.advance(60 * SECOND);
      answers.push(await wallet.poll());
    }
    expect(sent(/GET \/auth/)).toHaveLength(1);
    expect(answers.at(-1).text).toMatch(/client_domain|wallets? .*(onboard|know)/);
  });
});

test.each([
  ["seconds, on a withdrawal", /withdraw/, 429, () => "120"],
  ["a date, on a record", /GET .*transaction$/, 503, (now) => new Date(now + 120 * SECOND).toUTCString()],
  ["seconds, on a quote", /POST .*quote/, 429, () => "120"],
])("Retry-After in %s is honoured, however often the wallet polls", async (_, pattern, status, header) => {
  const { wallet, standIn, sent, clock, carryOn } = await through(TRIPS.pesos(), "axolotl");
  const busy = { ...reply({ error: "busy" }, status), headers: { "retry-after": header(clock.now()) } };
  standIn(pattern, () => (sent(pattern).length === 1 ? busy : undefined));
  await wallet.until(() => sent(pattern).length > 0);
  expect(wallet.transfer.next.retryAfterSeconds).toBeGreaterThan(100);
  clock.advance(60 * SECOND);
  expect([(await wallet.poll()).body.transfer.next.type, sent(pattern).length]).toEqual(["wait", 1]);
  clock.advance(61 * SECOND);
  expect((await carryOn()).status).toBe("completed");
});

describe("the anchor's words reach the user", () => {
  test("extra_info.message, in the instructions", async () => {
    const { wallet } = await through(TRIPS.sep6, "marmot", { depositNote: "Quote the reference K7Q2" });
    expect(JSON.stringify((await wallet.until(at("follow_instructions"))).next.instructions)).toContain("K7Q2");
    expect(JSON.stringify((await wallet.poll()).body.transfer.next.instructions)).toContain("K7Q2");
  });

  test("required_info_message, with required_info_updates as a list of names", async () => {
    const { wallet, rewrite } = await through(TRIPS.reais(), "tucano", { wantsMore: "transaction" });
    const demand = { required_info_message: "That branch has closed", required_info_updates: ["dest_extra"] };
    rewrite(({ status }) => status === "pending_transaction_info_update" && demand);
    const { next, anchorMessage } = await wallet.until((transfer) => transfer.next.fields?.dest_extra);
    expect(JSON.stringify([next, anchorMessage])).toContain("That branch has closed");
    expect((await wallet.until()).status).toBe("completed");
  });
});
