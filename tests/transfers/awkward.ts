// For tests in which an anchor behaves as real servers do.
import { TOKENS } from "../../sandbox/cast.ts";
import { sandboxService } from "../support/service.ts";
import { newWallet, ROUTES } from "../support/wallet.ts";

export const [SECOND, MINUTE] = [1000, 60_000];

const cashOut = (sendAsset, destination, entry, amount = 100) => [
  { sendAsset, destination, amount },
  `route-wallet+${entry}`,
];
const eurc = TOKENS.EURC.asset.replace("stellar:", "");
export const TRIPS = {
  ...ROUTES,
  pesos: (amount) => cashOut("USDC", "MX", "axolotl-mx-out", amount),
  dollars: (amount) => cashOut("USDC", "US", "heron-us-out", amount),
  reais: (amount) => cashOut("USDC", "BR", "tucano-br-out", amount),
  shillings: (amount) => cashOut("USDC", "KE", "magpie-ke-out", amount),
  francs: (amount) => cashOut("USDC", "CH", "ibex-ch-out", amount),
  korunas: (amount) => cashOut(eurc, "CZ", "ibex-cz-out", amount),
  euros: (amount) => cashOut(eurc, "IE", "puffin-ie-out", amount),
  kroner: (amount) => cashOut(eurc, "NO", "puffin-no-out", amount),
  pounds: (amount) => cashOut("USDC", "GB", "puffin-gb-out", amount),
};

/** A service and a wallet for the trip. One anchor has the switches set, and has been probed with them. */
export async function through(trip, slug, switches = {}, { withCallbacks = false, ...options } = {}) {
  const service = await sandboxService({ env: withCallbacks ? {} : { PUBLIC_URL: "" } });
  const anchor = service.sandbox.anchors.get(slug);
  Object.assign(anchor.switches, switches);
  const probe = () => service.ops("refresh", { domain: anchor.host });
  await probe();
  const wallet = await newWallet(service, trip, options);
  const requests = [];
  const standIns = [];
  anchor.weather.intercept = (request) => {
    const line = `${request.method} ${request.path}`;
    requests.push({ line, ...request });
    return standIns.findLast(({ pattern }) => pattern.test(line))?.answer(request);
  };
  const honest = anchor.teller.jsonOf.bind(anchor.teller);
  return {
    service,
    anchor,
    wallet,
    probe,
    clock: service.clock,
    /** The fields of each request so far whose `METHOD /path` matches. */
    sent: (pattern) => requests.filter(({ line }) => pattern.test(line)).map(({ fields }) => fields),
    /** `answer` replies in the anchor's place, unless it returns nothing. */
    standIn: (pattern, answer) => void standIns.push({ pattern, answer }),
    /** Lays what `change` returns over each record that the anchor shows. */
    rewrite: (change) => void (anchor.teller.jsonOf = (ticket) => ({ ...honest(ticket), ...change(ticket) })),
    tickets: () => [...anchor.teller.tickets.values()],
    paid: () => wallet.payments().map(({ amount }) => String(amount)),
    shown: (type) => wallet.steps.filter((step) => step.type === type),
    /** Goes on for this many steps, or to the end, and lets the time pass that each wait asks for. */
    async carryOn(steps = 20) {
      if (!wallet.transfer) await wallet.create();
      for (let step = 0; step < steps && wallet.transfer.next.type !== "none"; step++) {
        service.clock.advance(SECOND * (wallet.transfer.next.retryAfterSeconds ?? 0));
        await wallet.step();
      }
      return wallet.transfer;
    },
  };
}
