import { describe, expect, test } from "vitest";
import { account, tomlFor, USDC } from "../support/mocks.ts";
import { reasonsIn, serviceWith } from "../support/service.ts";
import { free, only, out, PESO, peso } from "./mock-ramps.ts";

describe("assets", () => {
  const withToml = async (options, toml) => {
    const anchor = await out(options);
    anchor.routes["/.well-known/stellar.toml"] = tomlFor(anchor.url, toml);
    return anchor;
  };

  test("an entry without one takes the token pegged to its currency, else Circle's USDC", async () => {
    expect((await only(peso({ entry: { asset: undefined } }))).legs[2].from.asset).toBe(`stellar:${PESO}`);
    const silent = withToml(
      { currency: "MXN", entry: { asset: undefined } },
      { asset: `GOLD:${account("gold")}`, peg: "" },
    );
    expect((await only(silent)).legs[1].from.asset).toBe(`stellar:${USDC}`);
  });

  test("a code that the TOML lists only under another issuer is unsupported", async () => {
    expect(await only(withToml({}, { asset: `USDC:${account("imitator")}` }))).toMatchObject({
      reason: "asset_unsupported",
    });
  });

  test("ANCHOR_ALLOWED_ASSETS leaves the others out", async () => {
    const { compare } = await serviceWith([free(), peso()], { env: { ANCHOR_ALLOWED_ASSETS: "usdc, XLM" } });
    expect(reasonsIn(await compare({ amount: 100 }))).toEqual({ out: "asset_unsupported" });
  });

  test("a regulated asset and an old rate are risks", async () => {
    const { compare, fx, cron } = await serviceWith([
      free(),
      out({ currency: "MXN", extra: "regulated = true", entry: { fxMarginPercent: 0 } }),
    ]);
    fx.routes["/rates"].date = new Date(Date.now() - 6 * 86_400_000).toISOString().slice(0, 10);
    await cron();
    expect((await compare({ amount: 100 })).routes[0].risks).toEqual(["stale_data", "regulated_asset"]);
  });

  test("a wallet's own asset needs no ramp at that end", async () => {
    const { compare, send } = await serviceWith([free(), peso()]);
    const held = await compare({ origin: undefined, sendCurrency: undefined, sendAsset: "usdc", amount: "10.1234567" });
    expect(held.routes).toMatchObject([{ originAnchor: null, receivedAmount: 181.31, midMarketRate: 18.5 }]);
    const kept = await send("/compare-routes", { origin: "US", receiveAsset: PESO, amount: 10 });
    expect(kept.body.routes).toMatchObject([
      { destinationAnchor: null, receivedAmount: 180, legs: [{}, { kind: "bridge" }] },
    ]);
  });
});
