// What the fault-injection run sends, and how its anchors behave. A new kind of transfer is one more entry.
import { Asset, Claimant, Keypair, Memo, Operation } from "@stellar/stellar-sdk";
import { nameOf, NATIVE } from "../../lib/money/asset.ts";
import { WALLET_API_KEY } from "../../sandbox/sponsor.ts";
import { TOKENS } from "../../sandbox/cast.ts";
import { ROUTES, USDC } from "../support/wallet.ts";
import { ticketsOf } from "./chaos-books.ts";

const route = (origin, destination, id, amount = 100) => [{ origin, destination, amount }, `route-${id}`];

function payByHand(wallet, { ledger, anchors }) {
  const ticket = ticketsOf(wallet, anchors, "off-ramp").at(-1);
  if (ticket?.status !== "pending_user_transfer_start" || ticket.received.length > 0) return;
  const { code, issuer } = nameOf(ticket.deal.desk.token.asset);
  const { teller } = [...anchors.values()].find((anchor) => anchor.teller.tickets.has(ticket.id));
  const payment = { destination: teller.treasury.publicKey(), asset: new Asset(code, issuer) };
  const amount = ticket.deal.sell.toString();
  ledger.run(wallet.key, Operation.payment({ ...payment, amount }), Memo.id(ticket.memo.value));
  wallet.paidByHand = true;
}

function claimByHand(wallet, { ledger, anchors }) {
  const balanceId = ledger.history.get(ticketsOf(wallet, anchors, "on-ramp").at(-1)?.ledgerHash)?.balanceIds[0];
  if (ledger.book.claimables.has(balanceId)) ledger.run(wallet.key, Operation.claimClaimableBalance({ balanceId }));
}

/** The issuer then revises the payment. Until then it approves it as it is, and the user could submit it unapproved. */
function loseAuthorisation(wallet, { ledger }) {
  ledger.configure(wallet.account, { unauthorized: [TOKENS.REGD.asset] });
}

/** One recipient is paid at once, and the other, who has no account, by a claimable balance. */
function twoRecipients({ ledger }) {
  const [ready, absent] = [Keypair.random().publicKey(), Keypair.random().publicKey()];
  ledger.mint(ready, USDC, "0");
  return { recipients: [{ address: ready, amount: "10" }, { address: absent }] };
}

function balanceToClaim({ ledger }, key) {
  const giver = Keypair.random();
  for (const asset of [NATIVE, USDC]) ledger.mint(giver.publicKey(), asset, "100");
  const { code, issuer } = nameOf(USDC);
  const balance = { asset: new Asset(code, issuer), amount: "100", claimants: [new Claimant(key.publicKey())] };
  return {
    claimBalanceId: ledger.history.get(ledger.run(giver, Operation.createClaimableBalance(balance))).balanceIds[0],
  };
}

/** `route` is as in `ROUTES`. `prepare` gives further fields of the request.
 * `meddle` is what the user may do behind the service's back before any step. */
export const KINDS = [
  ...Object.values(ROUTES).map((each) => ({ route: each })),
  { route: route("CH", "GB", "ibex-ch-in+puffin-gb-out") },
  { route: route("GB", "CH", "puffin-gb-in+ibex-ch-out", 77.77) },
  { route: route("CZ", "NO", "ibex-cz-in+puffin-no-out", 2500) },
  { route: route("IE", "CZ", "puffin-ie-in+ibex-cz-out") },
  { route: ROUTES.cashOut, meddle: payByHand },
  { route: ROUTES.sep6, meddle: payByHand },
  { route: ROUTES.sep24, meddle: claimByHand },
  { route: [{ origin: "US", receiveAsset: "USDC", amount: 100 }, "route-heron-us-in+wallet"], prepare: twoRecipients },
  { route: ROUTES.cashOut, prepare: balanceToClaim },
  { route: route("US", "PH", "heron-us-in+kestrel-ph-out"), headers: { "x-api-key": WALLET_API_KEY } },
  { route: ROUTES.regulated, meddle: loseAuthorisation },
];

/** Each is sent through a known wallet by someone who has no account. */
export const SPONSORED_ROUTES = [ROUTES.sep24, ROUTES.sep6, ROUTES.bridged];

/** How many transfers overlap on an account, and whether they are one user's or told apart by memos. */
export const ACCOUNTS = [
  { transfers: 1, isShared: false },
  { transfers: 2, isShared: false },
  { transfers: 3, isShared: true },
];

/** Drawn again for each round, on top of the habits that the anchors have anyway. */
export function drawSwitches(random) {
  // These go on asking to be paid until the run lets them finish, so the anchor's word never prevents a second payment.
  const keepsAsking = { statusAfterPayment: "pending_user_transfer_start" };
  return {
    heron: { deliversClaimable: random() < 0.5 },
    axolotl: keepsAsking,
    nopal: keepsAsking,
    tucano: keepsAsking,
    magpie: keepsAsking,
    kestrel: { ...keepsAsking, namesPayeeLate: true },
    ibis: keepsAsking,
    ibex: { unquotedFee: random() < 0.3 ? "15" : undefined },
    puffin: { statusAfterPayment: random() < 0.2 ? "refunded" : undefined, refundFee: "2" },
  };
}
