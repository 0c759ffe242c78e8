// The user of one transfer and their wallet. They go by what the service shows, and by the anchor's own page.
import type { Transaction } from "@stellar/stellar-sdk";
import type { FundsLocation, Step, Transfer } from "../lib/contract/transfer.ts";
import type { StellarAsset } from "../lib/money/asset.ts";
import { Exact, ZERO } from "../lib/money/exact.ts";
import { DAY_MS } from "../lib/runtime.ts";
import { assetFromSdk, hashOf, parseTransaction } from "../lib/stellar/transactions.ts";
import type { Trigger } from "../lib/transfers/flow.ts";
import type { Role, TransferState } from "../lib/transfers/state.ts";
import { ANCHOR_ACCOUNT, SimulatedAnchor, type Order } from "./anchor.ts";
import type { MoneyTrail } from "./checks.ts";
import { Purse, type Action } from "./ledger.ts";
import { HELD, KINDS, newTransfer } from "./routes.ts";
import { USER_KEY, type World } from "./world.ts";

type StepOf<Type> = Extract<Step, { type: Type }>;
const POLL: Trigger = { type: "poll" };

function actionIn({ operations: [operation] }: Transaction): Action {
  if (operation?.type === "claimClaimableBalance") return { kind: "claim", balanceId: operation.balanceId };
  if (operation?.type === "changeTrust" && "code" in operation.line)
    return { kind: "trust", asset: assetFromSdk(operation.line) };
  const pay = (to: string, asset: StellarAsset, amount: string, limit: string, isStrictSend = false): Action => {
    return { kind: "pay", to, asset, amount: Exact.of(amount), limit: Exact.of(limit), isStrictSend };
  };
  if (operation?.type === "payment")
    return pay(operation.destination, assetFromSdk(operation.asset), operation.amount, operation.amount);
  if (operation?.type === "pathPaymentStrictReceive")
    return pay(operation.destination, assetFromSdk(operation.destAsset), operation.destAmount, operation.sendMax);
  if (operation?.type === "pathPaymentStrictSend")
    return pay(operation.destination, assetFromSdk(operation.destAsset), operation.destMin, operation.sendAmount, true);
  throw new Error(`The simulated ledger has no ${operation?.type} operation.`);
}

export class Sender {
  readonly first: TransferState;
  readonly anchors: Record<Role, SimulatedAnchor | undefined>;
  /** The last answer that reached the wallet. */
  shown: Transfer | undefined;
  private readonly world: World;
  private readonly purse = new Purse();
  private minimum: Exact;
  private payIns = 0;
  private sawPayInTaken = false;
  /** The transactions that were signed under a warning, or made by hand. */
  private readonly risked = new Set<string>();
  private paysByHand: boolean;

  constructor(id: string, memo: string | undefined, world: World) {
    const { dice, ledger } = world;
    const kind = dice.pick(KINDS);
    const [deposit, withdrawal] = [kind.deposit, kind.withdrawal].map(
      (terms) => terms && new SimulatedAnchor(terms, world, this.purse, memo),
    );
    // Many send the same round sum, so that an amount alone never tells whose money it is.
    const amount = dice.chance(0.5) ? Exact.of(100) : Exact.units(BigInt(dice.between(2000, 200_000)), 2);
    const slack = Exact.of(dice.pick(["1", "0.99", "0.97", "0.9"]));
    const finalAsset = kind.withdrawal?.asset ?? kind.keeps ?? HELD;
    const user = { id, account: ledger.account, memo, createdAt: world.now() };
    this.first = newTransfer({ ...user, amount, slack, deposit, withdrawal, finalAsset });
    this.world = world;
    this.anchors = { deposit, withdrawal };
    this.minimum = Exact.of(this.first.minReceived.amount);
    this.paysByHand = dice.chance(0.15);
    world.store.insert(this.first);
    world.anchors.push(...[deposit, withdrawal].filter((anchor) => anchor !== undefined));
    if (!deposit) ledger.receive(ANCHOR_ACCOUNT, [{ asset: HELD, amount, purse: this.purse }]);
  }

  see(transfer: Transfer): void {
    // The answers to raced requests can overtake each other, and a wallet keeps the later one.
    if (transfer.events.length < (this.shown?.events.length ?? 0)) return;
    this.shown = transfer;
    if (transfer.fundsLocation === "on-ramp") this.sawPayInTaken = true;
  }

  /** The order whose page the last answer links to. */
  private orderAt(role: Role): Order | undefined {
    const url = this.shown?.next.type === "open_url" ? this.shown.next.url : this.shown?.moreInfoUrl;
    return this.anchors[role]?.orders.get(url?.split("/").at(-1) ?? "");
  }

  private sign(step: StepOf<"sign_transaction">): Trigger {
    const { world, purse } = this;
    const transaction = parseTransaction(step.xdr, step.networkPassphrase);
    if (!transaction) throw new Error("The transaction on offer cannot be read.");
    transaction.sign(USER_KEY);
    const [signedXdr, { sequence, timeBounds, memo }] = [transaction.toXdr(), transaction];
    const envelope = {
      hash: hashOf(transaction),
      sequence: BigInt(sequence),
      validUntil: Number(timeBounds?.maxTime) * 1000,
      memo: memo.value?.toString(),
      action: actionIn(transaction),
      purse,
    };
    world.signed.set(signedXdr, envelope);
    if (step.payoutIsEstimate) this.risked.add(envelope.hash);
    if (world.strikes("a wallet submitted by itself", 0.2)) {
      world.ledger.submit(envelope);
      if (world.dice.chance(0.5)) return POLL;
    }
    return { type: "answer", answer: { stepId: step.stepId, signedXdr } };
  }

  /** A sender who has paid knows better than to pay again, until the service has seen it and asks all the same. */
  private payIn(): void {
    const order = this.orderAt("deposit");
    if (!order || (order.course ? !this.sawPayInTaken : order.status === "expired")) return;
    this.payIns++;
    this.anchors.deposit?.takeMoney(order);
  }

  /** Claims the deposit, or pays the off-ramp as its page says, without the service. */
  actByHand(): void {
    if (!this.paysByHand) return;
    const { world, purse } = this;
    const { ledger } = world;
    for (const [balanceId, balance] of ledger.state.claimables) {
      if (balance.purse === purse && ledger.state.balances.has(HELD) && world.strikes("a claim by hand", 0.4))
        ledger.submitByHand({ kind: "claim", balanceId }, purse);
    }
    const [order, asset] = [this.orderAt("withdrawal"), this.first.finalAsset];
    if (order?.status !== "pending_user_transfer_start" || purse.payments.length > 0) return;
    // A payment made in the very request in which an idle transfer expires cannot be seen by any service.
    if (world.now() - Date.parse(this.shown?.events.at(-1)?.at ?? "") > DAY_MS) return;
    if (!world.strikes("a payment by hand", 0.5)) return;
    const payment = { to: ANCHOR_ACCOUNT, asset, amount: order.amountIn, limit: purse.owned, isStrictSend: false };
    this.risked.add(ledger.submitByHand({ kind: "pay", ...payment }, purse, order.id));
  }

  /** A user who gives up pays nothing more by hand, and first lets Horizon show what they have paid. */
  private givesUp(): boolean {
    const { entries } = this.world.ledger.ingested;
    this.paysByHand = false;
    return this.purse.payments.every((payment) => entries.some(({ hash }) => hash === payment.hash));
  }

  private decide({ stepId, pay, receive }: StepOf<"confirm_price">): Trigger {
    // Nobody agrees to spend more than came in, since in a shared account that would be another's money.
    const accept =
      !(pay.asset === HELD && Exact.of(pay.amount).isAbove(this.purse.owned)) && this.world.dice.chance(0.8);
    if (!accept && !this.givesUp()) return POLL;
    this.world.count(accept ? "a price was accepted" : "a price was declined");
    if (accept) this.minimum = this.minimum.min(Exact.of(receive.amount));
    return { type: "answer", answer: { stepId, accept } };
  }

  /** Does what the last answer asks, and gives the next request. */
  act(): Trigger {
    const { world, shown } = this;
    if (!shown || shown.next.type === "none") return POLL;
    this.actByHand();
    const isStranded = shown.attention !== undefined && this.payIns === 0 && shown.fundsLocation === "sender";
    if (world.strikes("a cancel", 0.008) || (isStranded && world.dice.chance(0.3)))
      return this.givesUp() ? { type: "cancel", notPaid: this.payIns === 0 } : POLL;
    if (world.strikes("a step was left for later", 0.04)) return POLL;
    const { next } = shown;
    const { stepId } = next;
    switch (next.type) {
      case "sign_challenge":
        return { type: "answer", answer: { stepId, signedXdr: next.xdr } };
      case "sign_transaction":
        return this.sign(next);
      case "provide_fields":
        return { type: "answer", answer: { stepId, fields: { first_name: "sample" } } };
      case "confirm_price":
        return this.decide(next);
      case "follow_instructions":
        this.payIn();
        return POLL;
      case "open_url":
        for (const role of ["deposit", "withdrawal"] as const) {
          const order = this.orderAt(role);
          if (order) this.anchors[role]?.confirm(order);
        }
        return POLL;
      default:
        return POLL;
    }
  }

  private fundedOrder(role: Role): Order | undefined {
    return [...(this.anchors[role]?.orders.values() ?? [])].find(({ course }) => course);
  }

  private location(): FundsLocation {
    const [deposit, withdrawal] = [this.fundedOrder("deposit"), this.fundedOrder("withdrawal")];
    if (withdrawal?.outcome) return withdrawal.outcome === "delivered" ? "recipient" : "account";
    if (withdrawal) return "off-ramp";
    if (this.purse.owned.isPositive()) return "account";
    return deposit && deposit.outcome !== "refunded" ? "on-ramp" : "sender";
  }

  trail(): MoneyTrail {
    const { purse, payIns, minimum, anchors, first } = this;
    const { payments, owned } = purse;
    const withdrawal = this.fundedOrder("withdrawal");
    const refund = withdrawal?.outcome === "refunded" ? anchors.withdrawal?.refundOf(withdrawal) : undefined;
    const paidOut = withdrawal?.outcome === "delivered" ? withdrawal.amountOut : undefined;
    // Money that stays as it was deposited is paid for off the ledger, in a step that can carry no warning.
    const payout = first.offRamp ? paidOut : payments[0]?.delivered.amount;
    const left = refund ?? payments.reduce((rest, { spent }) => rest.minus(spent), owned).max(ZERO);
    const leftToPay = first.finalAsset === HELD ? left : left.times(this.world.ledger.marketRate);
    const roundedOff = (withdrawal && anchors.withdrawal?.worthOfRemainder(withdrawal, leftToPay)) ?? ZERO;
    const tookTheRisk = this.risked.has(payments[0]?.hash ?? "");
    return { payIns, payments, left, location: this.location(), payout, minimum, roundedOff, tookTheRisk };
  }
}
