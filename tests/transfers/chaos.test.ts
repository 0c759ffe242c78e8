import { expect, test } from "vitest";
import { Exact, ZERO } from "../../lib/money/exact.ts";
import { LEASE_MS } from "../../lib/transfers/flow.ts";
import { TOKENS } from "../../sandbox/cast.ts";
import { keyFor } from "../../sandbox/keys.ts";
import { freshDatabase } from "../support/pglite.ts";
import { seededRandom } from "../support/random.ts";
import { sandboxService } from "../support/service.ts";
import { decode, isPayment, newWallet, ROUTES, USDC } from "../support/wallet.ts";

const TRANSFERS = 200;
const AT_ONCE = 25;
const FAULT_RATE = 0.035;
/** Enough to pay several times over, so that a second payment would not fail for want of money. */
const OWN_USDC = "1000";

function supplyOf({ accounts, pools, claimables }, asset) {
  const pooled = [...pools].map(([token, { hub, own }]) => (asset === USDC ? hub : token === asset ? own : ZERO));
  const held = [...accounts.values()].map(({ balances }) => balances.get(asset) ?? ZERO);
  return [...pooled, ...held, ...[...claimables.values()].map(({ amount }) => amount)]
    .reduce((sum, amount) => sum.plus(amount))
    .toString();
}

test("200 transfers with faults around every call and write, repeated and raced, pay once each and add up", async () => {
  const random = seededRandom(2026);
  const { driver } = await freshDatabase();
  const service = await sandboxService({ driver, env: { PUBLIC_URL: "", CAPABILITY_TTL_SECONDS: "31536000" } });
  const { ledger, anchors, horizon } = service.sandbox;
  // The anchor goes on asking to be paid until the test lets it finish, so only the service's own memory prevents a second payment.
  const offRamps = ["axolotl", "nopal", "tucano", "magpie"].map((slug) => anchors.get(slug));
  for (const { switches } of offRamps) switches.statusAfterPayment = "pending_user_transfer_start";

  const routes = Object.values(ROUTES);
  const wallets = [];
  for (let index = 0; index < TRANSFERS; index++) {
    const wallet = await newWallet(service, routes[index % routes.length], {
      key: keyFor(`chaos ${index}`),
      slack: 0.9,
    });
    ledger.mint(wallet.account, USDC, OWN_USDC);
    ledger.mint(wallet.account, "stellar:native", "10");
    wallets.push(wallet);
  }
  const supplies = () => [USDC, TOKENS.MXNT.asset].map((asset) => supplyOf(ledger.book, asset));
  const suppliesBefore = supplies();

  const injected = new Set();
  const faulty =
    (call, nameOf, fail) =>
    async (...args) => {
      const fault = (when) => random() < FAULT_RATE && injected.add(`${when} ${nameOf(...args)}`);
      if (fault("before")) return fail();
      const result = await call(...args);
      return fault("after") ? fail() : result;
    };
  const { outbound } = service.app;
  const crash = () => Promise.reject(new Error("injected"));
  const callName = ({ method = "GET", url }) => `${method} ${new URL(url).pathname.replace(/\/\w{56,}/, "/*")}`;
  driver.call = faulty(driver.call, (name) => name, crash);
  outbound.send = faulty(outbound.send, callName, () =>
    random() < 0.3 ? crash() : { ok: false, cause: "timeout", problem: "did not answer in time" },
  );

  async function nudge(wallet) {
    if (!wallet.token) return Promise.all([wallet.create(), random() < 0.3 && wallet.create()]);
    if (isPayment(wallet.transfer) && random() < 0.2) ledger.submit(decode(wallet.user.sign(wallet.transfer.next)));
    const answer = await wallet.act();
    const send = () => (answer ? wallet.post(answer) : wallet.poll());
    await Promise.all([send(), answer && random() < 0.4 && send(), random() < 0.15 && wallet.poll()]);
    if (wallet.lastAnswer && random() < 0.15) await wallet.post(wallet.lastAnswer);
    wallet.lastAnswer = answer ?? wallet.lastAnswer;
  }

  const isOpen = ({ transfer }) => transfer?.next.type !== "none";
  for (let round = 0; wallets.some(isOpen); round++) {
    expect(round, JSON.stringify(wallets.find(isOpen).transfer?.events.slice(-3))).toBeLessThan(600);
    horizon.switches.stalled =
      random() < 0.2
        ? (horizon.switches.stalled ?? { ledger: ledger.latestLedger, at: service.clock.now() })
        : undefined;
    await Promise.all([...wallets.filter(isOpen).slice(0, AT_ONCE).map(nudge), round % 20 === 0 && service.cron()]);
    service.clock.advance(random() < 0.05 ? 200_000 : LEASE_MS);
    for (const { teller } of offRamps) {
      for (const ticket of teller.tickets.values()) {
        if (ticket.received.length > 0 && ticket.status !== "completed" && random() < 0.4)
          teller.setStatus(ticket, "completed");
      }
    }
  }

  for (const { account, transfer, route, payments, balance } of wallets) {
    const made = payments();
    expect(made.map(({ hash }) => hash)).toEqual(transfer.status === "completed" ? [transfer.stellarTxHash] : []);
    const deposits = [...ledger.history.values()].flatMap((included) =>
      included.payments.filter(({ to }) => to === account),
    );
    expect(deposits).toHaveLength(route.originAnchor ? 1 : 0);
    // A bridge leaves its slack behind, and nothing else does.
    const spent = Exact.of(OWN_USDC)
      .plus(deposits[0]?.amount ?? ZERO)
      .minus(Exact.of(balance()));
    const budget = made.length === 0 ? ZERO : (deposits[0]?.amount ?? Exact.of(route.sendAmount));
    expect(budget.minus(spent).toNumber()).toSatisfy(
      (left) => left >= 0 && left <= (made[0]?.asset === USDC ? 0 : 0.6),
    );
  }
  expect(supplies()).toEqual(suppliesBefore);
  expect(wallets.filter(({ transfer }) => transfer.status === "completed").length).toBeGreaterThan(TRANSFERS * 0.9);
  for (const name of [
    "remitroute_insert_transfer",
    "remitroute_save_transfer",
    "POST /transactions",
    "POST /auth",
    "GET /transactions/*",
    "POST /sep24/transactions/withdraw/interactive",
  ]) {
    expect([...injected]).toEqual(expect.arrayContaining([`before ${name}`, `after ${name}`]));
  }
  expect(
    service.logs.filter(
      ({ level, cause }) =>
        level === "error" && !cause.includes("injected") && !/not answering|did not answer/.test(cause),
    ),
  ).toEqual([]);
}, 400_000);
