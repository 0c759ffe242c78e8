// The mint of USDC that was burnt on another chain. It is a kind of claim: it takes nothing but its fee.
import { Address, type Transaction } from "@stellar/stellar-sdk/base";
import { CCTP } from "../../cctp/chains.ts";
import { MAX_MINT_RESOURCE_FEE, MINT_FUNCTION } from "../../cctp/mint-terms.ts";
import { NETWORK_NAMES, NETWORKS } from "../../stellar/network.ts";
import { resourceFeeOf } from "../../stellar/resource-fee.ts";
import { onlyOperationOf } from "../envelope.ts";
import { refuse } from "../error.ts";

export function checkMint(transaction: Transaction): void {
  const operation = onlyOperationOf(transaction);
  if (operation.type !== "invokeHostFunction" || operation.func.type !== "hostFunctionTypeInvokeContract")
    refuse("it is called a claim, but it does not call a contract that exists");
  const { contractAddress, functionName, args } = operation.func.invokeContract;
  const network = NETWORK_NAMES.find((name) => NETWORKS[name].passphrase === transaction.networkPassphrase);
  const contract = Address.fromScAddress(contractAddress).toString();
  if (!network || contract !== CCTP[network].forwarder)
    refuse(`it calls ${contract}, which is not Circle's forwarder on this network`);
  if (functionName.toString() !== MINT_FUNCTION) refuse(`it calls another function than ${MINT_FUNCTION}`);
  if (args.length !== 2 || args.some(({ type }) => type !== "scvBytes"))
    refuse("its arguments are not a message and an attestation");
  // The signature on the transaction would grant these, and a true mint needs none.
  if (operation.auth?.length) refuse("it authorises a contract to act in an account's name");
  const resourceFee = resourceFeeOf(transaction);
  if (resourceFee < 0n || resourceFee > MAX_MINT_RESOURCE_FEE) refuse("its resource fee is not within 1 XLM");
}
