import { expect, test } from "vitest";
import { keyFor } from "../../sandbox/keys.ts";
import { lockedAnchor } from "../support/locked-anchor.ts";
import { account, answer, mockAnchor, priceAt, tomlFor } from "../support/mocks.ts";
import { sandboxService, SECRETS, SERVICE_KEY, serviceWith } from "../support/service.ts";

const MINUTE = 60_000;
const TOML = "/.well-known/stellar.toml";
const PESOS = { currency: "MXN", terms: { fee_fixed: 5 }, entry: { fxMarginPercent: 0 }, price: priceAt("0.05", "1") };
const QUOTED = { source: "sep38", received: 1980, risks: ["price_may_vary_by_customer"] };
const PASSED_OVER = { source: "sep24", received: 1757.5, risks: ["quote_unavailable"] };

async function setUp({ env = {}, ...options } = {}, terms = PESOS) {
  const anchors = [mockAnchor("in", "on-ramp"), lockedAnchor("out", "off-ramp", terms)];
  const service = await serviceWith(anchors, { env: { ...SECRETS, PRICE_REUSE_SECONDS: "0", ...env }, ...options });
  const out = service.anchors[1];
  return {
    ...service,
    out,
    refresh: () => service.ops("refresh", { domain: out.host }),
    codes: async () => (await service.diagnostics(`?domain=${out.host}`)).anchors[0].findings.map(({ code }) => code),
    async priced() {
      const [{ legs, receivedAmount, risks }] = (await service.compare({ amount: 100 })).routes;
      await service.settle();
      return { source: legs[1].source, received: receivedAmount, risks };
    },
  };
}

test("only a scheduled run logs in, and it renews the token before it expires", async () => {
  const { out, priced, cron, clock, refresh, codes } = await setUp({ cold: true });
  expect(await priced()).toEqual(PASSED_OVER);
  expect(out.callsTo("/auth")).toEqual([]);

  await Promise.all([cron(), cron()]);
  expect([await priced(), await codes(), out.callsTo(TOML).length]).toEqual([QUOTED, [], 1]);
  await refresh();
  expect(out.issued).toHaveLength(1);

  // The comparison's probe keeps the token, and leaves the domain too fresh for the cron to probe.
  clock.advance(31 * MINUTE);
  expect([await priced(), await priced(), out.issued.length]).toEqual([QUOTED, QUOTED, 1]);
  await cron();
  clock.advance(45 * MINUTE);
  expect([await priced(), out.issued.length]).toEqual([QUOTED, 2]);

  clock.advance(16 * MINUTE);
  out.calls.length = 0;
  expect(await priced()).toEqual(PASSED_OVER);
  expect([...out.callsTo("/sep38/price"), ...out.callsTo("/auth")]).toEqual([]);
  expect(new Set(out.accounts).size).toBe(1);
  expect(out.accounts).not.toContain(SERVICE_KEY.publicKey());
});

test("a rejected token gives way, and a refused login waits for the next probe", async () => {
  const { out, priced, cron, refresh, codes } = await setUp();
  out.valid.clear();
  for (let failures = 0; failures < 3; failures++) expect(await priced()).toEqual(PASSED_OVER);
  await refresh();
  expect(await priced()).toEqual(QUOTED);

  out.valid.clear();
  out.refuses = true;
  await refresh();
  out.calls.length = 0;
  await cron();
  expect([await priced(), await codes(), out.callsTo("/auth")]).toEqual([PASSED_OVER, ["quote_needs_login"], []]);

  Object.assign(out, { refuses: false, signsWith: keyFor("stranger") });
  await refresh();
  expect([await codes(), out.callsTo("/auth").map(({ body }) => body)]).toEqual([["quote_needs_login"], [""]]);

  out.signsWith = keyFor("anchor");
  await refresh();
  expect([await priced(), await codes()]).toEqual([QUOTED, []]);
});

test("the token reaches nothing but the endpoint that demanded it", async () => {
  const service = await setUp();
  const { out, priced, anchors, refresh, ops, app, logs } = service;
  const [elsewhere, honest] = [anchors[0], out.routes["/sep38/price"]];
  out.routes["/sep38/price"] = answer(307, {}, { location: `${elsewhere.url}/price` });
  expect([await priced(), elsewhere.callsTo("/price")]).toEqual([PASSED_OVER, []]);

  out.routes["/sep38/price"] = (_, { headers }) => answer(400, { error: `no price for ${headers.authorization}` });
  const refused = await service.compare({ amount: 100 });
  expect(refused.meta.excluded).toMatchObject([{ reason: "quote_refused" }]);
  const stored = (await app.memory.reload()).stateOf(out.host);
  expect(stored.capabilities.priceLogin.token.endpoints).toEqual([`${out.url}/sep38/price`]);
  const shown = [refused, stored, logs, await service.diagnostics(), (await ops("export")).text];
  expect(JSON.stringify(shown)).not.toContain("secret-of");

  out.routes["/sep38/price"] = honest;
  out.routes[TOML] = tomlFor(out.url, { servers: ["sep24", "sep38"], key: account("stranger") });
  out.signsWith = keyFor("stranger");
  out.calls.length = 0;
  await refresh();
  await service.cron();
  expect(out.calls.filter(({ path, headers }) => path === "/auth" || headers.authorization)).toEqual([]);
  await ops("approve", { domain: out.host });
  expect(await priced()).toEqual(PASSED_OVER);
  await service.cron();
  expect([await priced(), out.issued.length]).toEqual([QUOTED, 2]);
});

test.each([true, false])("a /fee behind a login is quoted where /info's word for it is %s", async (declaresLogin) => {
  const terms = { terms: { fee_fixed: 0 }, fee: () => ({ fee: 2.5 }), declaresLogin };
  const { out, priced, codes } = await setUp({}, terms);
  expect([await priced(), await codes()]).toEqual([{ ...QUOTED, source: "fee-endpoint", received: 97.5 }, []]);
  out.valid.clear();
  expect(await priced()).toMatchObject({ source: "fallback", received: 98.5 });
});

test("without an encryption key there is no login, and a finding says so", async () => {
  const { out, priced, diagnostics } = await setUp({ env: { TRANSFER_ENCRYPTION_KEY: "" } });
  expect([await priced(), out.issued]).toEqual([PASSED_OVER, []]);
  expect(JSON.stringify(await diagnostics())).toContain("no TRANSFER_ENCRYPTION_KEY");
});

test("the sandbox's anchor with Polaris's habits has a price", async () => {
  const { send } = await sandboxService();
  const { routes } = (await send("/api/compare-routes", { sendAsset: "USDC", destination: "CH", amount: 100 })).body;
  expect(routes.find(({ id }) => id === "route-wallet+ibex-ch-out")).toMatchObject({
    receivedAmount: 92.53,
    confidence: "quoted",
    risks: ["price_may_vary_by_customer"],
  });
});
