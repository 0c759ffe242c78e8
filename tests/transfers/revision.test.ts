import { Account, Asset, Keypair, MuxedAccount, Operation, TransactionBuilder } from "@stellar/stellar-sdk";
import { expect, test } from "vitest";
import { revisionFault } from "../../lib/stellar/sep8-revision.ts";
import { checkStep, UnsafeStepError } from "../../lib/verify/index.ts";

const [user, issuer, payee] = [1, 2, 3].map(() => Keypair.random().publicKey());
const [asset, REG, networkPassphrase] = [new Asset("REG", issuer), `stellar:REG:${issuer}`, "a network"];
const pay = (terms) => Operation.payment({ destination: payee, asset, amount: "10", ...terms });
const flag = (terms) =>
  Operation.setTrustLineFlags({ trustor: user, asset, flags: { authorized: true }, source: issuer, ...terms });
const allow = (terms) =>
  Operation.allowTrust({ trustor: payee, assetCode: "REG", authorize: true, source: issuer, ...terms });

function build(operations, { source = user, sequence = "7", maxTime = 180, ...options } = {}) {
  const terms = { fee: "100", networkPassphrase, timebounds: { minTime: 0, maxTime }, ...options };
  const builder = new TransactionBuilder(new Account(source, sequence), terms);
  return operations.reduce((built, operation) => built.addOperation(operation), builder).build();
}

const faultOf = (revised) => revisionFault(build([pay()]), revised, REG);
const check = (revised) =>
  checkStep(
    { type: "sign_transaction", purpose: "payment", xdr: revised.toXdr(), networkPassphrase },
    { account: user, maxSpend: { asset: REG, amount: "10" }, now: 0 },
  );

test.each([
  ["flags", build([flag(), pay(), flag({ flags: { authorized: false } })])],
  ["allowTrust, a source spelled out and less time", build([allow(), pay({ source: user })], { maxTime: 60 })],
])("the service and the wallet accept %s", (_, revised) => {
  expect([faultOf(revised), check(revised)]).toEqual([undefined, undefined]);
});

test.each([
  ["a second payment", build([flag(), pay(), pay({ destination: issuer })])],
  ["a larger amount", build([flag(), pay({ amount: "11" })])],
  ["no payment", build([flag()])],
  ["an authorisation with no source", build([allow({ source: undefined }), pay()])],
  [
    "the user's muxed address as an issuer",
    build([allow({ source: new MuxedAccount(new Account(user, "0"), "1").accountId() }), pay()]),
  ],
  ["another issuer's authorisation", build([allow({ source: payee }), pay()])],
  [
    "another operation of the issuer's",
    build([Operation.clawback({ from: user, asset, amount: "5", source: issuer }), pay()]),
  ],
  ["another source", build([flag(), pay({ source: user })], { source: issuer })],
  ["no time limit", build([flag(), pay()], { maxTime: 0 })],
  ["a precondition", build([flag(), pay()], { minAccountSequence: "1" })],
  ["an absurd fee", build([flag(), pay()], { fee: "2000000" })],
])("the service and the wallet refuse %s", (_, revised) => {
  expect(faultOf(revised)).toBeDefined();
  expect(() => check(revised)).toThrow(UnsafeStepError);
});

test("the service refuses what only the original can show to be wrong", () => {
  expect(faultOf(build([flag(), pay()], { sequence: "8" }))).toBe("has another sequence number");
  expect(faultOf(build([flag(), pay({ destination: issuer })]))).toContain("does more than add");
});
