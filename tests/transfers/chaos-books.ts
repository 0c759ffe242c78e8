// Follows one transfer's money through the sandbox's ledger and its anchors' own records.
import { Exact, ZERO } from "../../lib/money/exact.ts";

/** The anchors' records of the orders that this wallet was ever shown, oldest first. */
export function ticketsOf({ seenIds }, anchors, type) {
  const tickets = [...seenIds].flatMap((id) =>
    [...anchors.values()].flatMap(({ teller }) => teller.tickets.get(id) ?? []),
  );
  return tickets.filter(({ deal }) => deal.desk.type === type);
}

/** The transaction that put a deposit into the account: its payment, or the claim of its balance. */
function arrivalOf(ticket, ledger) {
  const sent = ledger.history.get(ticket.ledgerHash);
  return sent.balanceIds[0]
    ? ledger.historyOf(sent.balanceIds[0]).find((each) => each !== sent && !each.failure)
    : sent;
}

export function paymentsFor(wallet, { anchors }) {
  const { recipients } = wallet.body;
  if (recipients) return wallet.payments().filter(({ to }) => to === recipients[0].address);
  const memos = ticketsOf(wallet, anchors, "off-ramp").map(({ memo }) => memo.value);
  return wallet.payments().filter(({ memo }) => memos.includes(memo));
}

export function trailOf(wallet, sandbox) {
  const { ledger, anchors } = sandbox;
  const { account, route, minimum } = wallet;
  const [first] = route.legs;
  const held = route.originAnchor ? first.to.asset : first.from.asset;
  const deposits = ticketsOf(wallet, anchors, "on-ramp").filter(({ ledgerHash }) => ledgerHash);
  const ownedAt = (number) =>
    deposits
      .filter((ticket) => arrivalOf(ticket, ledger)?.ledger < number)
      .reduce((sum, { deal }) => sum.plus(deal.buy), route.originAnchor ? ZERO : Exact.of(first.from.amount));
  const balanceAt = (number) => ledger.accountAt(account, number).balances.get(held);

  const made = paymentsFor(wallet, sandbox);
  const payments = made.map(({ ledger: number }) => ({
    spent: balanceAt(number - 1).minus(balanceAt(number)),
    owned: ownedAt(number),
  }));
  const paid = ticketsOf(wallet, anchors, "off-ramp").find(({ received }) => received.length > 0);
  const isPaidOut = paid?.status === "completed" && !paid.refund;
  const toAddresses = wallet.body.recipients && payments[0]?.spent;
  const owned = ownedAt(Infinity);
  const places = [
    ["recipient", isPaidOut || toAddresses],
    ["off-ramp", paid && !paid.refund],
    ["account", owned.isPositive()],
    ["on-ramp", deposits.length > 0],
    ["sender", true],
  ];
  return {
    payIns: deposits.length,
    payments,
    left: paid?.refund?.amount ?? payments.reduce((rest, { spent }) => rest.minus(spent), owned),
    location: places.find(([, isThere]) => isThere)[0],
    payout: isPaidOut ? paid.deal.buy : toAddresses,
    minimum,
    // The run leaves every user slack enough for a rounding.
    roundedOff: ZERO,
    tookTheRisk: Boolean(wallet.paidByHand) || wallet.warnedOf.has(made[0]?.innerHash),
  };
}
