// A stand-in for Circle's forwarder on Stellar and the contracts behind it, with their error numbers.
import { scValToNative, StrKey, type xdr } from "@stellar/stellar-sdk";
import { Exact } from "../../lib/money/exact.ts";
import type { Payment } from "../../lib/stellar/payments.ts";
import { TOKENS } from "../cast.ts";
import type { SandboxLedger } from "../ledger/ledger.ts";
import { fail } from "../ledger/operation.ts";
import { attestationOf, bytesAt, hookRecipient, numberAt } from "./message.ts";

const STELLAR_DOMAIN = 27n;
const MESSAGE_PLACES = 6;

/** A host error, as a simulation spells it. */
export type Trap = `Error(${string})`;
const contractError = (code: number): Trap => `Error(Contract, #${code})`;
const INVALID_INPUT = "Error(Value, InvalidInput)";

export interface Forwarder {
  readonly address: string;
  /** What has been delivered, by the message's nonce in hex. */
  readonly minted: ReadonlyMap<string, Payment>;
  /** What the call would do, without doing it. */
  dryRun(call: xdr.InvokeContractArgs): { readonly nonce: string; readonly payment: Payment } | Trap;
}

export function installForwarder(ledger: SandboxLedger, address: string): Forwarder {
  const minted = new Map<string, Payment>();
  const { asset } = TOKENS.USDC;
  const self = StrKey.decodeContract(address);

  const dryRun: Forwarder["dryRun"] = ({ functionName, args }) => {
    const [given, attestation] = args.map((value): unknown => scValToNative(value));
    if (functionName.toString() !== "mint_and_forward") return "Error(WasmVm, MissingValue)";
    if (!(given instanceof Uint8Array && attestation instanceof Uint8Array)) return INVALID_INPUT;
    const message = Buffer.from(given);
    const to = hookRecipient(message);
    if (!to || !bytesAt(message, "recipient").equals(self)) return INVALID_INPUT;
    if (!attestationOf(message).equals(attestation)) return "Error(Crypto, InvalidInput)";
    if (numberAt(message, "destination") !== STELLAR_DOMAIN) return contractError(6905);
    if (!bytesAt(message, "caller").equals(self)) return contractError(6906);
    const nonce = bytesAt(message, "nonce").toString("hex");
    if (minted.has(nonce)) return contractError(6908);
    const expiry = numberAt(message, "expiry");
    if (expiry !== 0n && expiry <= ledger.latestLedger) return contractError(7117);
    // These two are the asset contract's: no trustline, and one that is not authorised.
    if (!ledger.balanceOf(to, asset)) return contractError(13);
    if (ledger.book.accounts.get(to)?.unauthorized.includes(asset)) return contractError(11);
    const amount = Exact.units(numberAt(message, "amount") - numberAt(message, "fee"), MESSAGE_PLACES);
    return { nonce, payment: { from: address, to, asset, amount } };
  };

  ledger.book.contracts.set(address, (call) => {
    const result = dryRun(call);
    if (typeof result === "string") return fail("function_trapped");
    ledger.book.credit(result.payment.to, asset, result.payment.amount);
    minted.set(result.nonce, result.payment);
    return { payment: result.payment };
  });
  return { address, minted, dryRun };
}
