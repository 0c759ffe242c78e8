// One recorded account's part of the ledger. It would take a second payment, so that the test can see one.
import { Keypair, TransactionBuilder } from "@stellar/stellar-sdk";
import { Exact } from "../../lib/money/exact.ts";
import { PASSPHRASE } from "./fixture.ts";

const fieldsOf = ({ code, issuer }) =>
  issuer ? { asset_type: "credit_alphanum4", asset_code: code, asset_issuer: issuer } : { asset_type: "native" };

/** Reads both `stellar:CODE:ISSUER` and `CODE:ISSUER`. */
function assetNamed(name) {
  const [code, issuer] = name.replace("stellar:", "").split(":");
  return { code, issuer };
}

export function ledgerOf(scene) {
  const { address } = scene;
  let { account, claimable } = structuredClone(scene);
  const history = [...scene.ledger];

  function credit(asset, amount) {
    const signers = [{ key: address, weight: 1, type: "ed25519_public_key" }];
    account ??= { id: address, account_id: address, sequence: "4294967296", balances: [], signers, data: {} };
    const held = () => account.balances.find(({ asset_issuer: issuer }) => issuer === asset.issuer);
    if (!held()) account.balances.push({ ...fieldsOf(asset), balance: "0" });
    held().balance = Exact.of(held().balance).plus(Exact.of(amount)).toString();
    account.subentry_count = account.balances.length - 1;
  }

  function apply({ type, destination: to, ...terms }) {
    if (type === "changeTrust") credit(terms.line, "0");
    if (type === "claimClaimableBalance") {
      credit(assetNamed(claimable.asset), claimable.amount);
      claimable = undefined;
    }
    if (!to) return [];
    const asset = terms.asset ?? terms.destAsset;
    // A conversion gets what the released sandbox's market gave.
    const amount = terms.amount ?? terms.destAmount ?? scene.ended.payout.amount;
    credit(terms.asset ?? terms.sendAsset, `-${terms.amount ?? terms.sendMax ?? terms.sendAmount}`);
    if (to === address) credit(asset, amount);
    return [{ type: "payment", from: address, to, ...fieldsOf(asset), amount }];
  }

  function objectionTo(transaction) {
    const key = Keypair.fromPublicKey(address);
    if (Date.now() / 1000 > Number(transaction.timeBounds.maxTime)) return "tx_too_late";
    if (BigInt(transaction.sequence) !== BigInt(account.sequence) + 1n) return "tx_bad_seq";
    const isSigned = transaction.signatures.some(({ signature }) =>
      key.verify(transaction.hash(), signature.value ?? signature),
    );
    return isSigned ? undefined : "tx_bad_auth";
  }

  const find = (hash) => history.find(({ record }) => record.hash === hash);
  return {
    find,
    account: () => account,
    claimable: () => claimable,
    receive: (name, amount) => credit(assetNamed(name), amount),
    payments: () =>
      history.flatMap(({ record: { hash, memo }, operations }) =>
        operations
          .filter(({ from }) => from === address)
          .map(({ to, amount }) => ({ hash, to, amount: Exact.of(amount).toString(), memo })),
      ),
    historyOf: (id) =>
      history.flatMap(({ record, operations }) =>
        operations
          .filter(({ from, to }) => from === id || to === id)
          .map((operation) => ({
            ...operation,
            transaction_hash: record.hash,
            created_at: record.created_at,
            transaction: record,
          })),
      ),
    submit(xdr) {
      const transaction = TransactionBuilder.fromXdr(xdr, PASSPHRASE);
      const hash = Buffer.from(transaction.hash()).toString("hex");
      if (find(hash)) return [200, find(hash).record];
      const objection = objectionTo(transaction);
      if (objection) return [400, { status: 400, extras: { result_codes: { transaction: objection } } }];
      account.sequence = transaction.sequence;
      const record = {
        id: hash,
        hash,
        successful: true,
        ledger: 2000,
        created_at: new Date(Date.now()).toISOString(),
        source_account: address,
        envelope_xdr: xdr,
        memo_type: transaction.memo.type,
        memo: transaction.memo.value ?? undefined,
      };
      history.push({ record, operations: transaction.operations.flatMap(apply) });
      return [200, record];
    },
  };
}
