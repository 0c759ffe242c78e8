/** @import { Amount, Route } from "../../vendor/client.js" */

const PLACES = 7;
/** A deposit may deliver more than it was priced at, and the payment passes on all of it. */
const DEPOSIT_HEADROOM_PERCENT = 5n;

/**
 * The most that a payment on the route that the user chose may take from the account.
 * @type {(route: Route) => Amount}
 */
export function spendingLimitOf({ legs: [first] }) {
  if (!first) throw new Error("The route has no legs.");
  if (first.kind !== "on-ramp") return first.from;
  const [whole, fraction = ""] = first.to.amount.split(".");
  const stroops = BigInt(`${whole}${fraction.padEnd(PLACES, "0").slice(0, PLACES)}`);
  const digits = String((stroops * (100n + DEPOSIT_HEADROOM_PERCENT)) / 100n).padStart(PLACES + 1, "0");
  return { asset: first.to.asset, amount: `${digits.slice(0, -PLACES)}.${digits.slice(-PLACES)}` };
}
