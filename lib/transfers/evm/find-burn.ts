// Finds a transfer's burn on the chain, whatever the wallet did with the offer or said about it.
import type { EvmAccount, EvmTransaction } from "../../cctp/evm.ts";
import { ONE } from "../../money/exact.ts";
import type { Context, Flow } from "../flow.ts";
import { takeShare } from "../ledger/neighbours.ts";
import { replaceStepWithWait, wait } from "../steps.ts";
import { callChain, chainLabelOf, crossingOf, takeNonce } from "./chain.ts";
import type { BurnSearch } from "./crossing.ts";

/** Most providers refuse a much longer range of logs. */
const BLOCKS_PER_CALL = 1000;
/** The newest blocks are read again each time, since they may be reorganised or not be indexed yet. */
const UNSETTLED_BLOCKS = 300;

export interface SearchResult {
  readonly burnHash?: string;
  /** The block of the account's last burn that is not this transfer's, among those read. */
  readonly otherBurnBlock?: number;
}

/** Two transfers may ask for the very same burn, so each one counts for the transfer that holds its nonce, and once. */
function* adopt(context: Context, search: BurnSearch, hash: string, { from, nonce }: EvmTransaction): Flow<boolean> {
  const { chain, evmAccount } = crossingOf(context.transfer);
  // A contract account's burn is sent by a relayer, whose nonce says nothing.
  if (from === evmAccount && (nonce < search.firstNonce || !(yield* takeNonce(context, nonce, search.data))))
    return false;
  return (yield* takeShare(context, ["burn", chain, evmAccount, hash], ONE)).isPositive();
}

/** Whether the transaction that the wallet named is this transfer's burn. */
export function* isOwnBurn(context: Context, search: BurnSearch, hash: string, sent: EvmTransaction): Flow<boolean> {
  const { from, messengerCall, receipt } = sent;
  if (!receipt?.succeeded || receipt.block < search.firstBlock) return false;
  const isDirect = from === crossingOf(context.transfer).evmAccount && messengerCall === search.data;
  if (!isDirect && !receipt.burns.some(({ data }) => data === search.data)) return false;
  return yield* adopt(context, search, hash, sent);
}

/** Reads the messenger's logs up to the account's block. A long gap takes several requests, each going on from the last. */
export function* searchLogs(context: Context, search: BurnSearch, account: EvmAccount): Flow<SearchResult> {
  const reading = `Looking for the burn on ${chainLabelOf(context.transfer)}.`;
  let otherBurnBlock: number | undefined;
  for (let fromBlock = search.nextBlock; fromBlock <= account.block; fromBlock += BLOCKS_PER_CALL) {
    const toBlock = Math.min(fromBlock + BLOCKS_PER_CALL - 1, account.block);
    if (toBlock < account.block) replaceStepWithWait(context, reading);
    for (const { hash, block, data } of yield* callChain(context, { type: "list_evm_burns", fromBlock, toBlock })) {
      if (data === search.data && block >= search.firstBlock) {
        const sent = yield* callChain(context, { type: "read_evm_transaction", hash });
        if (!sent) return yield* wait(context, reading, 2);
        if (yield* adopt(context, search, hash, sent)) return { burnHash: hash };
      }
      otherBurnBlock = block;
    }
    // The search moves on in strides, so that a poll does not rewrite the transfer for every new block.
    const settled = Math.min(toBlock + 1, account.block - UNSETTLED_BLOCKS);
    if (settled >= search.nextBlock + UNSETTLED_BLOCKS) search.nextBlock = settled;
  }
  return { otherBurnBlock };
}
