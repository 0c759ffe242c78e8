import type { Asset, Transaction } from "@stellar/stellar-sdk/base";
import { namesAsset, stellarAsset, writeAssetName, type AssetName } from "../../money/asset.ts";
import { Exact } from "../../money/exact.ts";
import { onlyOperationOf, type LedgerOperation } from "../envelope.ts";
import { refuse } from "../error.ts";
import type { Terms } from "../terms.ts";

/** The most that the operation can take from the account. */
function spendOf(operation: LedgerOperation): { asset: Asset; amount: string } {
  switch (operation.type) {
    case "payment":
      return { asset: operation.asset, amount: operation.amount };
    case "pathPaymentStrictReceive":
      return { asset: operation.sendAsset, amount: operation.sendMax };
    case "pathPaymentStrictSend":
      return { asset: operation.sendAsset, amount: operation.sendAmount };
    default:
      return refuse(`it is called a payment, but its operation is ${operation.type}`);
  }
}

/** Anyone can issue an asset with the code `native`, so XLM is told by having no issuer. */
function isNamed(asset: Asset, name: AssetName): boolean {
  const meansXlm = name.code === "native" && name.issuer === undefined;
  return meansXlm === asset.isNative() && namesAsset(name, stellarAsset(asset.code, asset.issuer));
}

export function checkPayment(transaction: Transaction, { maxSpend }: Terms): void {
  const spend = spendOf(onlyOperationOf(transaction));
  if (!maxSpend) refuse("it is a payment, and no maxSpend allows one");
  const [amount, allowed] = [Exact.of(spend.amount), writeAssetName(maxSpend.asset)];
  if (!isNamed(spend.asset, maxSpend.asset)) refuse(`it spends ${spend.asset.toString()}, not ${allowed}`);
  if (!amount.isPositive()) refuse("its amount is not above zero");
  if (amount.isAbove(maxSpend.amount))
    refuse(`it can spend ${amount.toString()} ${spend.asset.code}, above the ${maxSpend.amount.toString()} allowed`);
}
