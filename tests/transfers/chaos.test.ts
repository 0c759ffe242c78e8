// CHAOS_TRANSFERS and CHAOS_SEED make a longer run, or another one.
import { expect, test } from "vitest";
import { Exact, ZERO } from "../../lib/money/exact.ts";
import { hashOf } from "../../lib/stellar/transactions.ts";
import { LEASE_MS } from "../../lib/transfers/flow.ts";
import { TOKENS } from "../../sandbox/cast.ts";
import { keyFor } from "../../sandbox/keys.ts";
import { SPONSOR_SETTINGS } from "../../sandbox/sponsor.ts";
import { breachesOf } from "../../soak/checks.ts";
import { freshDatabase } from "../support/pglite.ts";
import { seededRandom } from "../support/random.ts";
import { sandboxService } from "../support/service.ts";
import { decode, isPayment, newWallet, USDC } from "../support/wallet.ts";
import { paymentsFor, ticketsOf, trailOf } from "./chaos-books.ts";
import { ACCOUNTS, drawSwitches, KINDS, SPONSORED_ROUTES } from "./chaos-kinds.ts";
import { KNOWN, outlayOn } from "./sponsor-books.ts";

const TRANSFERS = Number(process.env.CHAOS_TRANSFERS ?? 2 * KINDS.length);
const SEED = process.env.CHAOS_SEED ?? "2026";
const AT_ONCE = 25;
const FAULT_RATE = 0.035;
/** Enough to pay several times over, so that a second payment would not fail for want of money. */
const OWN_FUNDS = "1000";
const UUID = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/g;

function supplyOf({ accounts, pools, claimables }, asset) {
  const pooled = [...pools].map(([token, { hub, own }]) => (asset === USDC ? hub : token === asset ? own : ZERO));
  const held = [...accounts.values()].map(({ balances }) => balances.get(asset) ?? ZERO);
  return [
    ...pooled,
    ...held,
    ...[...claimables.values()].map((balance) => (balance.asset === asset ? balance.amount : ZERO)),
  ]
    .reduce((sum, amount) => sum.plus(amount))
    .toString();
}

async function newWallets(service) {
  const wallets = [];
  for (let number = 0; wallets.length < TRANSFERS; number++) {
    const { transfers, isShared } = ACCOUNTS[number % ACCOUNTS.length];
    const key = keyFor(`chaos ${number}`);
    for (const asset of [USDC, TOKENS.EURC.asset, TOKENS.REGD.asset, "stellar:native"])
      service.sandbox.ledger.mint(key.publicKey(), asset, OWN_FUNDS);
    for (let user = 1; user <= transfers; user++) {
      const { route, headers, meddle, prepare } = KINDS[wallets.length % KINDS.length];
      const wallet = await newWallet(service, route, {
        key,
        headers,
        slack: 0.9,
        memo: isShared ? String(user) : undefined,
        ...prepare?.(service.sandbox, key),
      });
      const minimum = Exact.of(wallet.body.minReceivedAmount);
      wallets.push(Object.assign(wallet, { meddle, minimum, seenIds: new Set(), warnedOf: new Set() }));
    }
  }
  for (const [number, route] of SPONSORED_ROUTES.entries()) {
    const wallet = await newWallet(service, route, { ...KNOWN, key: keyFor(`chaos sponsored ${number}`), slack: 0.9 });
    const minimum = Exact.of(wallet.body.minReceivedAmount);
    wallets.push(Object.assign(wallet, { isSponsored: true, minimum, seenIds: new Set(), warnedOf: new Set() }));
  }
  return wallets;
}

/** Makes calls and writes fail, before or after they have happened. The set that it gives names those that did. */
function injectFaults(service, driver, random) {
  const injected = new Set();
  // Each kind of fault strikes at its first chance, so that a short run meets them all.
  const rateFor = (name) => (injected.has(name) ? FAULT_RATE : 1);
  const faulty =
    (call, nameOf, fail) =>
    async (...args) => {
      const fault = (when) =>
        random() < rateFor(`${when} ${nameOf(...args)}`) && injected.add(`${when} ${nameOf(...args)}`);
      if (fault("before")) return fail();
      const result = await call(...args);
      return fault("after") ? fail() : result;
    };
  const { outbound } = service.app;
  const crash = () => Promise.reject(new Error("injected"));
  const callName = ({ method = "GET", url }) =>
    `${method} ${new URL(url).pathname.replace(/\/(\w{56,}|[\w-]{36})/, "/*")}`;
  driver.call = faulty(driver.call, (name) => name, crash);
  outbound.send = faulty(outbound.send, callName, () =>
    random() < 0.3 ? crash() : { ok: false, cause: "timeout", problem: "did not answer in time" },
  );
  return injected;
}

/** Keeps what the user has been shown, and is about to agree to. */
function takeNote(wallet) {
  const { next } = wallet.transfer;
  for (const id of JSON.stringify(wallet.transfer).match(UUID) ?? []) wallet.seenIds.add(id);
  if (next.type === "confirm_price") wallet.minimum = wallet.minimum.min(Exact.of(next.receive.amount));
  if (isPayment(wallet.transfer) && next.payoutIsEstimate) wallet.warnedOf.add(hashOf(decode(next.xdr)));
}

async function nudge(wallet, sandbox, random) {
  if (!wallet.token) return Promise.all([wallet.create(), random() < 0.3 && wallet.create()]);
  const { type, stepId, url } = wallet.transfer.next;
  // A page that is still on show after it was opened had run out.
  if (type === "open_url" && wallet.openedUrl === url) await wallet.post({ stepId, renew: true });
  wallet.openedUrl = wallet.transfer.next.url;
  takeNote(wallet);
  if (random() < 0.7) wallet.meddle?.(wallet, sandbox);
  if (isPayment(wallet.transfer) && random() < 0.2)
    sandbox.ledger.submit(decode(wallet.user.sign(wallet.transfer.next)));
  const answer = await wallet.act();
  const send = () => (answer ? wallet.post(answer) : wallet.poll());
  await Promise.all([send(), answer && random() < 0.4 && send(), random() < 0.15 && wallet.poll()]);
  if (wallet.lastAnswer && random() < 0.15) await wallet.post(wallet.lastAnswer);
  wallet.lastAnswer = answer ?? wallet.lastAnswer;
}

function moveWorld({ sandbox: { anchors, horizon, issuer, ledger }, clock }, random) {
  clock.advance(random() < 0.05 ? 200_000 : LEASE_MS);
  issuer.switches.pendingMs = random() < 0.2 ? LEASE_MS : undefined;
  horizon.switches.stalled =
    random() < 0.2 ? (horizon.switches.stalled ?? { ledger: ledger.latestLedger, at: clock.now() }) : undefined;
  for (const [slug, switches] of Object.entries(drawSwitches(random)))
    Object.assign(anchors.get(slug).switches, switches);
  for (const { teller } of anchors.values()) {
    for (const ticket of teller.tickets.values()) {
      if (ticket.received.length > 0 && ticket.status === "pending_user_transfer_start" && random() < 0.4)
        teller.setStatus(ticket, "completed");
    }
  }
}

test(
  "overlapping transfers, with faults around every call and write, repeated and raced, keep the books right",
  async () => {
    const random = seededRandom(SEED);
    const { driver } = await freshDatabase();
    const service = await sandboxService({
      driver,
      env: { ...SPONSOR_SETTINGS, PUBLIC_URL: "", CAPABILITY_TTL_SECONDS: "31536000" },
    });
    const { sandbox } = service;
    const wallets = await newWallets(service);
    const supplies = () =>
      [USDC, TOKENS.EURC.asset, TOKENS.MXNT.asset].map((asset) => supplyOf(sandbox.ledger.book, asset));
    const suppliesBefore = supplies();
    const injected = injectFaults(service, driver, random);

    const isOpen = ({ transfer }) => transfer?.next.type !== "none";
    for (let round = 0; wallets.some(isOpen); round++) {
      expect(round, JSON.stringify(wallets.find(isOpen).transfer?.events.slice(-6))).toBeLessThan(200 + 2 * TRANSFERS);
      moveWorld(service, random);
      const nudges = wallets
        .filter(isOpen)
        .slice(0, AT_ONCE)
        .map((wallet) => nudge(wallet, sandbox, random));
      await Promise.all([...nudges, round % 20 === 0 && service.cron()]);
    }

    for (const wallet of wallets) {
      const { transfer, route } = wallet;
      const [trail, story] = [trailOf(wallet, sandbox), JSON.stringify(transfer.events, null, 1)];
      expect(breachesOf(trail, transfer), story).toEqual([]);
      expect(paymentsFor(wallet, sandbox)[0]?.innerHash ?? null, story).toBe(transfer.stellarTxHash);
      // Only a bridge's slack, or less than a cent, is left behind.
      const isBridged = route.legs.some(({ kind }) => kind === "bridge");
      if (transfer.status === "completed") expect(trail.left.toNumber(), story).toBeLessThan(isBridged ? 0.6 : 0.01);
    }
    const accountedFor = wallets.flatMap((wallet) => paymentsFor(wallet, sandbox));
    const hashes = (payments) => new Set(payments.map(({ hash }) => hash));
    expect(hashes(wallets.flatMap(({ payments }) => payments()))).toEqual(hashes(accountedFor));
    expect(supplies()).toEqual(suppliesBefore);
    for (const { balance } of wallets.filter(({ isSponsored }) => isSponsored))
      expect(Number(balance("stellar:native"))).toBe(0);
    let sponsor;
    while (!sponsor) ({ sponsor } = await service.diagnostics());
    expect(Number(sponsor.usedToday)).toBeGreaterThanOrEqual(outlayOn(sandbox.ledger));
    const wasPaid = (wallet) =>
      wallet.body.recipients
        ? paymentsFor(wallet, sandbox).length > 0
        : ticketsOf(wallet, sandbox.anchors, "off-ramp").some(({ received }) => received[0]);
    expect(wallets.filter(wasPaid).length).toBeGreaterThan(wallets.length * 0.9);
    for (const name of [
      "remitroute_insert_transfer",
      "remitroute_save_transfer",
      "POST /transactions",
      "POST /auth",
      "POST /approve",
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
  },
  120_000 + 3000 * TRANSFERS,
);
