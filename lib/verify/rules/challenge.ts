import { extractBaseAddress } from "@stellar/stellar-sdk/base";
import { sameText } from "../../money/asset.ts";
import { endTimeOf, transactionIn, type UntrustedStep } from "../envelope.ts";
import { refuse } from "../error.ts";
import type { Terms } from "../terms.ts";

function domainNamedBy({ anchor }: UntrustedStep): string | undefined {
  const domain = typeof anchor === "object" && anchor !== null && "domain" in anchor ? anchor.domain : undefined;
  return typeof domain === "string" ? domain : undefined;
}

/** A SEP-10 challenge logs one account in at one domain, and can never run on the ledger. */
export function checkChallenge(step: UntrustedStep, terms: Terms): void {
  const transaction = transactionIn(step, terms);
  const isOurs = (address: string): boolean => [terms.account, terms.authAccount].includes(extractBaseAddress(address));
  if (transaction.sequence !== "0") refuse("its sequence number is not 0, so it could run on the ledger");
  if (isOurs(transaction.source)) refuse("its source is your account, not the anchor's");
  endTimeOf(transaction);

  const [login, ...others] = transaction.operations.map((operation) =>
    operation.type === "manageData" ? operation : refuse(`a challenge must not hold a ${operation.type} operation`),
  );
  if (login?.source !== terms.authAccount) refuse("it does not log your account in");
  const domain = domainNamedBy(step);
  if (domain === undefined ? !login.name.endsWith(" auth") : !sameText(login.name, `${domain} auth`))
    refuse("it is not a login at the anchor that the step names");
  for (const { name, source = transaction.source } of others) {
    if (isOurs(source)) refuse("it holds a further operation on your account");
    if (source !== transaction.source && name !== "client_domain") refuse("it holds an operation of a third account");
  }
}
