import { expect, test } from "vitest";
import { NATIVE } from "../../lib/money/asset.ts";
import { checkStep } from "../../lib/verify/index.ts";
import { SPONSOR_SETTINGS, WALLET_API_KEY } from "../../sandbox/sponsor.ts";
import { sandboxService } from "../support/service.ts";
import { at, decode, newWallet, ROUTES, USDC } from "../support/wallet.ts";

const KNOWN = { headers: { "x-api-key": WALLET_API_KEY } };
const signing = ({ steps }) => steps.filter(({ type }) => type === "sign_transaction");
const fundings = ({ steps }) => steps.filter(({ type }) => type === "fund_account").map(({ asset }) => asset);

test("someone with no account sends money without ever holding XLM, but only through a known wallet", async () => {
  const service = await sandboxService({ env: SPONSOR_SETTINGS });
  for (const route of [ROUTES.sep24, ROUTES.bridged, ROUTES.sep6, ROUTES.cashOut]) {
    const wallet = await newWallet(service, route, KNOWN);
    expect(await wallet.until()).toMatchObject({ status: "completed" });
    expect(fundings(wallet)).toEqual(route === ROUTES.cashOut ? [USDC] : []);
    if (route !== ROUTES.cashOut) expect(Number(wallet.balance(NATIVE))).toBe(0);
    for (const step of signing(wallet)) {
      expect(decode(step.xdr).signatures).toEqual([]);
      checkStep(step, { account: wallet.account, maxSpend: { asset: USDC, amount: 100 } });
    }
  }
  const stranger = await newWallet(service, ROUTES.cashOut);
  expect((await stranger.until(at("fund_account"))).next.asset).toBe(NATIVE);
});
