import { Account, Asset, Keypair, MuxedAccount, Networks, Operation, TransactionBuilder } from "@stellar/stellar-sdk";
import { expect, test } from "vitest";
import { checkStep, UnsafeStepError } from "../../lib/verify/index.ts";

const [user, sponsor, channel, issuer] = Array.from({ length: 4 }, () => Keypair.random().publicKey());
const asset = new Asset("USDC", issuer);
const muxedUser = new MuxedAccount(new Account(user, "0"), "1").accountId();
const begin = (source = sponsor, sponsoredId = user) =>
  Operation.beginSponsoringFutureReserves({ source, sponsoredId });
const end = (source = user) => Operation.endSponsoringFutureReserves({ source });
const create = (source = sponsor, destination = user) =>
  Operation.createAccount({ source, destination, startingBalance: "0" });
const trust = (source = user) => Operation.changeTrust({ source, asset });
const pay = (amount) => Operation.payment({ source: user, destination: sponsor, asset, amount });

function check(source, operations, { purpose = "trustline", fee = "100", seconds = 180, minSequence = "" } = {}) {
  const builder = new TransactionBuilder(new Account(source, "1"), { fee, networkPassphrase: Networks.TESTNET });
  for (const operation of operations) builder.addOperation(operation);
  if (minSequence) builder.setMinAccountSequence(minSequence);
  const xdr = builder.setTimeout(seconds).build().toXdr();
  const step = { type: "sign_transaction", purpose, xdr, networkPassphrase: Networks.TESTNET };
  checkStep(step, { account: user, maxSpend: { asset: `USDC:${issuer}`, amount: 10 } });
}

test.each([
  ["a new account with its trustline", channel, [begin(), create(), trust(), end()]],
  ["a new account alone", sponsor, [begin(), create(), end()]],
  ["a trustline", user, [begin(), trust(), end()]],
  ["a payment", user, [begin(), pay("10"), end()], { purpose: "payment" }],
])("accepts a sponsor for %s", (_, source, operations, options) => {
  expect(() => check(source, operations, options)).not.toThrow();
});

test.each([
  ["the user as the sponsor", user, [begin(user, sponsor), trust(sponsor), end(sponsor)]],
  ["the user as the sponsor, by another name", user, [begin(muxedUser), trust(), end()]],
  ["a second sponsorship inside", user, [begin(), begin(user, channel), trust(), end()]],
  ["an account that the user funds", user, [begin(), create(user, channel), trust(), end()]],
  ["a payment beside the trustline", channel, [begin(), create(), trust(), pay("1"), end()]],
  ["a payment after the end", user, [begin(), trust(), end(), pay("1")]],
  ["a payment above the limit", user, [begin(), pay("10.01"), end()], { purpose: "payment" }],
  ["another's sequence number for an account that exists", channel, [begin(), trust(), end()]],
  ["an operation for another account", channel, [begin(), create(), Operation.changeTrust({ asset }), end()]],
  ["a high fee", user, [begin(), trust(), end()], { fee: "1000001" }],
  ["no time limit", channel, [begin(), create(), end()], { seconds: 0 }],
  ["a long time limit", channel, [begin(), create(), end()], { seconds: 7200 }],
  ["further preconditions", user, [begin(), trust(), end()], { minSequence: "1" }],
  ["nothing sponsored", user, [begin(), end()]],
])("refuses %s", (_, source, operations, options) => {
  expect(() => check(source, operations, options)).toThrow(UnsafeStepError);
});
