// The two EVM calls that send USDC to Stellar. A burn with any other recipient or caller loses the money for good.
import { StrKey } from "@stellar/stellar-sdk";
import { bytesToHex, concat, encodeFunctionData, erc20Abi, numberToHex, parseAbi, stringToHex, type Hex } from "viem";
import { STELLAR_DOMAIN } from "./chains.ts";

export const MESSENGER_ABI = parseAbi([
  "function depositForBurnWithHook(uint256 amount, uint32 destinationDomain, bytes32 mintRecipient, address burnToken, bytes32 destinationCaller, uint256 maxFee, uint32 minFinalityThreshold, bytes hookData)",
  "event DepositForBurn(address indexed burnToken, uint256 amount, address indexed depositor, bytes32 mintRecipient, uint32 destinationDomain, bytes32 destinationTokenMessenger, bytes32 destinationCaller, uint256 maxFee, uint32 indexed minFinalityThreshold, bytes hookData)",
]);

/** Amounts are in millionths of a USDC. */
export interface BurnTerms {
  readonly amount: bigint;
  readonly maxFee: bigint;
  readonly minFinalityThreshold: number;
  /** USDC's address on the chain that burns. */
  readonly usdc: string;
  /** Circle's forwarder on Stellar, and the account to which it passes the mint. */
  readonly forwarder: string;
  readonly recipient: string;
}

/** 24 zero bytes, the version 0 and the length in 32 bits each, then the address as text. */
export function hookDataFor(recipient: string): Hex {
  if (!StrKey.isValidEd25519PublicKey(recipient)) throw new Error("A burn's recipient must be a Stellar account.");
  return concat([numberToHex(0, { size: 28 }), numberToHex(recipient.length, { size: 4 }), stringToHex(recipient)]);
}

export function approveCalldata(messenger: string, amount: bigint): Hex {
  return encodeFunctionData({ abi: erc20Abi, functionName: "approve", args: [messenger as Hex, amount] });
}

export function burnCalldata({ amount, maxFee, minFinalityThreshold, usdc, forwarder, recipient }: BurnTerms): Hex {
  const contract = bytesToHex(StrKey.decodeContract(forwarder));
  const hookData = hookDataFor(recipient);
  return encodeFunctionData({
    abi: MESSENGER_ABI,
    functionName: "depositForBurnWithHook",
    args: [amount, STELLAR_DOMAIN, contract, usdc as Hex, contract, maxFee, minFinalityThreshold, hookData],
  });
}
