// The user's account on the chain that the USDC comes from.
import { CCTP } from "../../cctp/chains.ts";
import type { EvmAccount } from "../../cctp/evm.ts";
import { Exact } from "../../money/exact.ts";
import { MINUTE_MS } from "../../runtime.ts";
import { sha256 } from "../../secrets.ts";
import type { Effect, EvmEffectType, ResultOf } from "../effects.ts";
import { stopAsUnavailable } from "../failures.ts";
import { isAskedToEnd, perform, refuseEnding, type Context, type Flow } from "../flow.ts";
import type { TransferState } from "../state.ts";
import { addEvent, ask, requestAttention, stall } from "../steps.ts";
import { barOn } from "../anchor/catalog-status.ts";
import type { Crossing } from "./crossing.ts";

/** A burn that is on offer this long is withdrawn while the chain cannot be read, and the operators are told. */
const UNREAD_FOR_MS = 10 * MINUTE_MS;

/** For a phase that only a transfer from another chain can reach. */
export function crossingOf({ crossing, current }: TransferState): Crossing {
  if (!crossing) throw new Error(`A transfer that begins on no other chain reached the phase ${current.phase}.`);
  return crossing;
}

export function chainLabelOf(transfer: TransferState): string {
  const { chain } = crossingOf(transfer);
  const rows = Object.values(CCTP).flatMap(({ chains }) => chains);
  return rows.find(({ name }) => name === chain)?.label ?? chain;
}

export function* callChain<Type extends EvmEffectType>(context: Context, effect: Effect<Type>): Flow<ResultOf<Type>> {
  const outcome = yield* perform(context, effect);
  if (outcome.ok) return outcome.value;
  // A step outlasts a failed read, but not an off-ramp that has left service meanwhile.
  const bar = barOn(context, context.transfer.offRamp);
  if (bar) requestAttention(context, bar.code, bar.message);
  else if (context.now - context.transfer.progressedAt > UNREAD_FOR_MS) {
    const message = `${chainLabelOf(context.transfer)} cannot be read, so a burn there could not be followed. Send nothing more for this transfer.`;
    requestAttention(context, "chain_unreadable", message);
  }
  return yield* stopAsUnavailable(context, `The RPC server for ${chainLabelOf(context.transfer)}`, outcome.failure);
}

/** The account as read in this run. Stops where the RPC server is another chain's. */
export function* readEvmAccount(context: Context): Flow<EvmAccount> {
  const read = context.observed.evmAccount ?? (yield* callChain(context, { type: "read_evm_account" }));
  if (!("otherChainId" in read)) return (context.observed.evmAccount = read);
  const message = `The RPC server for ${chainLabelOf(context.transfer)} serves another chain, with the id ${read.otherChainId}. Nothing is offered until the operator corrects EVM_RPC_URLS.`;
  return yield* isAskedToEnd(context) ? refuseEnding(context, message) : stall(context, "wrong_chain", message);
}

/** Returns the account once it holds what the transfer burns. */
export function* requireEvmFunds(context: Context): Flow<EvmAccount> {
  const { transfer } = context;
  const account = yield* readEvmAccount(context);
  const lacking = Exact.of(crossingOf(transfer).amount).minus(account.balance);
  if (!lacking.isPositive()) return account;
  addEvent(context, "funds_lacking", `Your account on ${chainLabelOf(transfer)} lacks ${lacking.toString()} USDC.`);
  return yield* ask(context, { type: "fund_account", asset: transfer.sent.asset, amount: lacking.toString() });
}

/** Whether the nonce is this transfer's. Another transfer keeps one until it has ended. With `burn`, only one that asked for that same call does. */
export function* takeNonce(context: Context, nonce: number, burn?: string): Flow<boolean> {
  const { chain, evmAccount } = crossingOf(context.transfer);
  const outcome = yield* perform(context, {
    type: "take_nonce",
    entry: `nonce ${chain} ${evmAccount} ${nonce} ${burn ? sha256(burn) : ""}`,
  });
  return outcome.ok ? outcome.value : yield* stopAsUnavailable(context, "The database", outcome.failure);
}
