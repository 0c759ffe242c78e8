// Whether one of Circle's messages is a given burn's. A transaction may hold several burns, and an API may be wrong.
import { StrKey } from "@stellar/stellar-sdk";
import type { Exact } from "../money/exact.ts";
import { STELLAR_DOMAIN, type Chain } from "./chains.ts";
import type { BurnMessage } from "./message.ts";

export interface ExpectedBurn {
  readonly chain: Pick<Chain, "domain" | "usdc">;
  readonly forwarder: string;
  readonly evmAccount: string;
  readonly account: string;
  readonly amount: Exact;
}

function wordOf(address: string): string {
  return `0x${address.slice(2).toLowerCase().padStart(64, "0")}`;
}

/** Names the first part of the message that is not as expected. */
export function mismatchIn(message: BurnMessage, expected: ExpectedBurn): string | undefined {
  const { chain, evmAccount, account, amount } = expected;
  const forwarder = `0x${Buffer.from(StrKey.decodeContract(expected.forwarder)).toString("hex")}`;
  const holds = {
    "source domain": message.sourceDomain === chain.domain,
    "destination domain": message.destinationDomain === STELLAR_DOMAIN,
    // A draft has the nonce 0, which the transmitter counts as used, so it would pass for delivered.
    nonce: BigInt(message.nonce) !== 0n,
    caller: message.destinationCaller === forwarder,
    "mint recipient": message.mintRecipient === forwarder,
    token: message.burnToken === wordOf(chain.usdc),
    amount: !message.amount.isAbove(amount) && !message.amount.isBelow(amount),
    burner: message.burner === wordOf(evmAccount),
    "Stellar account": message.forwardTo === account,
    fee: message.feeExecuted.isBelow(amount) && !message.feeExecuted.isAbove(message.maxFee),
  };
  return Object.entries(holds).find(([, isRight]) => !isRight)?.[0];
}
