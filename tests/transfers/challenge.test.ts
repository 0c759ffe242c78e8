import { describe, expect, test } from "vitest";
import { setUp } from "./set-up.ts";

describe("a challenge", () => {
  test.each([
    "other_account",
    "other_key",
    "other_domain",
    "other_web_auth_domain",
    "other_network",
    "no_end_time",
    "holds_payment",
    "live_sequence",
  ])("with the fault %s never reaches the wallet", async (challenge) => {
    const { wallet, anchor } = await setUp("sep24", "axolotl", { challenge });
    const { status, body, text } = await wallet.create();
    expect([status, body.code, text.includes("AAAA")]).toEqual([502, "challenge_invalid", false]);
    anchor.switches.challenge = undefined;
    expect((await wallet.create()).body.transfer.next.type).toBe("sign_challenge");
  });

  test.each([
    ["a memo where none was asked for", "other_memo", {}],
    ["another user's memo", "other_memo", { memo: "7" }],
    ["the memo as text", "text_memo", { memo: "7" }],
    ["no memo for a shared account", "no_memo", { memo: "7" }],
  ])("with %s never reaches the wallet", async (_, challenge, fields) => {
    const { wallet, anchor } = await setUp("cashOut", "axolotl", { challenge }, fields);
    const { status, body, text } = await wallet.create();
    expect([status, body.code, text.includes("AAAA")]).toEqual([502, "challenge_invalid", false]);
    anchor.switches.challenge = undefined;
    expect((await wallet.create()).body.transfer.next.type).toBe("sign_challenge");
  });

  test("that starts 60 s from now is accepted", async () => {
    const { wallet } = await setUp("cashOut", "axolotl", { challenge: "starts_soon" });
    expect((await wallet.until()).status).toBe("completed");
  });
});
