// The I/O that the state machine asks for. Nothing here decides anything, and nothing is retried: anchors are not idempotent.
import { Keypair } from "@stellar/stellar-sdk";
import * as z from "zod";
import type { App } from "../http/app.ts";
import type { Called, CallFailure } from "../net/json-call.ts";
import { urlOf } from "../net/outbound.ts";
import { fetchAnchorTransaction } from "../stellar/anchor-transaction.ts";
import { ledgerOn } from "../stellar/horizon-ledger.ts";
import { text, textUpTo } from "../stellar/lenient.ts";
import { fetchChallenge, redeemChallenge } from "../stellar/sep10.ts";
import { fetchCustomer, putCustomer, type FieldValues } from "../stellar/sep12.ts";
import { startInteractive } from "../stellar/sep24.ts";
import { requestFirmQuote } from "../stellar/sep38.ts";
import { startProgrammatic, updateTransaction } from "../stellar/sep6.ts";
import { ANCHOR_TIMEOUT_MS } from "../stellar/session.ts";
import { isSignedBy, parseTransaction } from "../stellar/transactions.ts";
import type { Effect, EffectType, Event, Failure, Performed, ResultOf } from "./protocol.ts";
import { askScreening } from "./screening.ts";
import type { Role, Side, TransferState } from "./state.ts";

type Outcome<Value> = Called<Value> | { readonly ok: false; readonly failure: Failure };
type Performers<Types extends EffectType> = {
  [Type in Types]: (effect: Effect<Type>) => Promise<Outcome<ResultOf<Type>>>;
};
type AnchorEffect = Extract<Effect, { role: Role }>["type"];

const errorSchema = z.object({ error: textUpTo(300), type: text });

function failed(kind: Failure["kind"], problem: string): Outcome<never> {
  return { ok: false, failure: { kind, problem } };
}

function needsLogin({ status, body }: CallFailure): boolean {
  return status === 401 || errorSchema.safeParse(body).data?.type === "authentication_required";
}

/** A 4xx in JSON is the anchor's answer. Anything else may pass. */
function isRefusal({ status = 0, body }: CallFailure): boolean {
  return status >= 400 && status < 500 && status !== 408 && status !== 429 && body !== undefined;
}

function classify(effect: Effect, call: CallFailure): Failure {
  const hasToken = "role" in effect && effect.type !== "fetch_challenge" && effect.type !== "log_in";
  if (hasToken && (needsLogin(call) || (call.status === 403 && isRefusal(call))))
    return { kind: "login_required", problem: call.problem };
  if (!("role" in effect) || !isRefusal(call)) return { kind: "unavailable", problem: call.problem };
  return {
    kind: "refused",
    problem: `refused: ${errorSchema.safeParse(call.body).data?.error ?? `it ${call.problem}`}`,
  };
}

function asText(values: FieldValues): Record<string, string> {
  return Object.fromEntries(
    Object.entries(values).map(([name, value]) => [
      name,
      typeof value === "string" ? value : Buffer.from(value).toString("base64"),
    ]),
  );
}

function anchorPerformers(
  { config, outbound, horizon, runtime }: App,
  transfer: TransferState,
  side: Side,
): Performers<AnchorEffect> {
  const { account, authAccount, memo, lang, passphrase } = transfer;
  const { endpoints, protocol, attempt } = side;
  const { publicUrl, signingSecret } = config;
  const session = { outbound, token: transfer.secrets[side.role]?.token ?? "" };
  const [server, authServer] = [endpoints[protocol] ?? "", endpoints.sep10 ?? ""];
  // SEP-12 is on the transfer server where there is no KYC_SERVER.
  const customer = { server: endpoints.sep12 ?? server, account: authAccount, memo, transactionId: attempt?.id, lang };
  const ourKey = transfer.usesClientDomain && signingSecret ? Keypair.fromSecret(signingSecret) : undefined;
  const [sellAsset, buyAsset] = side.role === "deposit" ? [side.money, side.asset] : [side.asset, side.money];

  return {
    async fetch_challenge() {
      const client = ourKey && publicUrl ? { domain: new URL(publicUrl).host, key: ourKey.publicKey() } : undefined;
      const login = {
        endpoint: authServer,
        homeDomain: side.anchor.domain,
        signingKey: side.signingKey,
        passphrase,
        account: authAccount,
        memo,
        client,
      };
      const answer = await fetchChallenge(outbound, login, () => runtime.now());
      if (!answer.ok) return answer;
      return typeof answer.value === "string"
        ? failed("challenge_invalid", `sent a login challenge that is not safe to sign: ${answer.value}`)
        : { ok: true, value: answer.value };
    },
    async log_in({ signedXdr }) {
      const signed = parseTransaction(signedXdr, passphrase);
      if (!signed || !isSignedBy(signed, authAccount)) {
        const owner = await ledgerOn(horizon).account(authAccount);
        if (!owner.ok) return failed("unavailable", "was not asked, since Horizon did not give the account's signers");
        if (!signed || !owner.value?.signers.some((signer) => isSignedBy(signed, signer))) {
          return failed("refused", "was not asked, since the challenge is not signed by a signer of the account");
        }
      }
      // Only now, and only on its way to the anchor: the wallet never sees our signature.
      if (ourKey && side.challenge?.needsClientSignature) signed.sign(ourKey);
      return redeemChallenge(outbound, authServer, signed.toXdr());
    },
    async read_customer() {
      const answer = await fetchCustomer(session, customer);
      // Some anchors know a customer only by a transaction, and say what they need once there is one. Others have no SEP-12.
      const saysNothing =
        !answer.ok && (answer.status === 400 || answer.status === 404 || (!endpoints.sep12 && !attempt?.id));
      return saysNothing ? { ok: true, value: null } : answer;
    },
    send_customer: ({ values }) => putCustomer(session, customer, values),
    update_transaction: ({ values }) => updateTransaction(session, server, attempt?.id ?? "", asText(values)),
    async request_quote({ amount }) {
      const question = {
        server: endpoints.sep38 ?? "",
        sellAsset,
        buyAsset,
        side: "sell",
        amount,
        context: protocol,
      } as const;
      const answer = await requestFirmQuote(session, {
        ...question,
        method: side.quotes?.method,
        countryCode: side.quotes?.countryCode,
      });
      // Without a firm quote, the transaction's own figures are held to the user's minimum before anything is paid.
      if (!answer.ok)
        return (isRefusal(answer) || answer.status === 404) && !needsLogin(answer) ? { ok: true, value: null } : answer;
      return typeof answer.value === "string"
        ? failed("refused", `gave a quote that cannot be right: ${answer.value}`)
        : { ok: true, value: answer.value };
    },
    start({ amount, values }) {
      const { asset, assetCode, money, exchanges, method } = side;
      const callbackUrl = publicUrl && urlOf(publicUrl, "/api/anchors/callback");
      const direction = side.role === "deposit" ? "deposit" : "withdraw";
      const order = {
        server,
        direction,
        asset,
        assetCode,
        money,
        exchanges,
        amount,
        account,
        memo,
        method,
        quoteId: attempt?.quote?.id,
        lang,
        callbackUrl,
      } as const;
      return protocol === "sep24"
        ? startInteractive(session, order)
        : startProgrammatic(session, order, asText(values));
    },
    read_transaction: () => fetchAnchorTransaction(session, server, attempt?.id ?? "", lang),
  };
}

function otherPerformers(app: App, transfer: TransferState): Performers<Exclude<EffectType, AnchorEffect>> {
  const ledger = ledgerOn(app.horizon);
  return {
    screen: async () => ({ ok: true, value: await askScreening(app, transfer) }),
    read_account: () => ledger.account(transfer.account),
    read_ledger_time: async () => ({ ok: true, value: (await ledger.ingestedUntil()) ?? null }),
    look_up: ({ hash }) => ledger.transaction(hash),
    read_claimable: ({ id }) => ledger.claimableBalance(id),
    submit: async ({ signedXdr }) => ({ ok: true, value: await ledger.submit(signedXdr) }),
    async find_path({ side, amount }) {
      const [asset, other] =
        side === "sell" ? [transfer.heldAsset, transfer.finalAsset] : [transfer.finalAsset, transfer.heldAsset];
      const paths = await app.horizon.bestPaths({ side, asset, amount, others: [other] }, ANCHOR_TIMEOUT_MS);
      return paths.ok ? { ok: true, value: paths.value.get(other) ?? null } : paths;
    },
  };
}

/** Performs one effect, and gives the event that tells the machine how it went. */
export async function performEffect(app: App, transfer: TransferState, effect: Effect): Promise<Event> {
  const side = "role" in effect ? transfer[effect.role] : undefined;
  // TypeScript cannot tie a union's member to the performer of the same name, hence the two casts.
  const performers = (side ? anchorPerformers(app, transfer, side) : otherPerformers(app, transfer)) as Record<
    EffectType,
    (effect: Effect) => Promise<Outcome<unknown>>
  >;
  const outcome = await performers[effect.type](effect);
  if (outcome.ok) return { type: "performed", effect: { ...effect, result: outcome.value } as Performed };
  return { type: "effect_failed", effect, failure: "failure" in outcome ? outcome.failure : classify(effect, outcome) };
}
