// What must hold of every transfer once a run is over. The soak and the fault-injection test share these.
import type { FundsLocation, Transfer } from "../lib/contract/transfer.ts";
import { Exact, ZERO } from "../lib/money/exact.ts";

/** One transfer's money, from the books of the ledger, the anchors and the wallet. None of it is the service's word. */
export interface MoneyTrail {
  /** How often the sender paid the on-ramp. */
  readonly payIns: number;
  /** Each payment that left the account for it: what that cost, and how much had come in for it by then. */
  readonly payments: readonly { readonly spent: Exact; readonly owned: Exact }[];
  /** What is still in the account for it, in the asset that a `resume` request would name. */
  readonly left: Exact;
  readonly location: FundsLocation;
  readonly payout: Exact | undefined;
  /** The least that the user set, or later accepted. */
  readonly minimum: Exact;
  /** What the payout lacks because the withdrawal was rounded down to the anchor's decimals. That part stays in the account. */
  readonly roundedOff: Exact;
  /** The user was warned that the payout is an estimate, or paid by hand without being asked to. */
  readonly tookTheRisk: boolean;
}

export interface Breach {
  readonly rule: string;
  readonly problem: string;
}

/** Where the money may be one place further on, because nothing proves that it moved and `attention` says so. */
const UNPROVABLE: Partial<Record<FundsLocation, Record<string, FundsLocation>>> = {
  sender: { anchor_error: "on-ramp" },
  "on-ramp": { deposit_unseen: "account" },
};

/** Each gives the problem, or false where the rule holds. */
const RULES: Readonly<Record<string, (trail: MoneyTrail, shown: Transfer) => string | false>> = {
  paid_once: ({ payIns, payments }) =>
    (payIns > 1 || payments.length > 1) && `It made ${payIns} pay-ins and ${payments.length} payments.`,
  own_money({ payments, left }, { resume }) {
    const over = payments.find(({ spent, owned }) => spent.isAbove(owned));
    if (over) return `It spent ${over.spent.toString()} and owned ${over.owned.toString()}.`;
    const offered = resume ? Exact.of(resume.amount) : ZERO;
    return offered.isAbove(left.max(ZERO)) && `It offers to resume with ${offered.toString()} of ${left.toString()}.`;
  },
  funds_location({ location }, { fundsLocation, attention }) {
    const isUnprovable = attention !== undefined && UNPROVABLE[fundsLocation]?.[attention.code] === location;
    return fundsLocation !== location && !isUnprovable && `It says ${fundsLocation}, and the money is at ${location}.`;
  },
  minimum_payout: ({ payout, minimum, roundedOff, tookTheRisk }) =>
    payout !== undefined &&
    payout.plus(roundedOff).isBelow(minimum) &&
    !tookTheRisk &&
    `It paid out ${payout.toString()} against a minimum of ${minimum.toString()}.`,
};

export function breachesOf(trail: MoneyTrail, shown: Transfer): Breach[] {
  return Object.entries(RULES).flatMap(([rule, check]) => {
    const problem = check(trail, shown);
    return problem ? [{ rule, problem }] : [];
  });
}
