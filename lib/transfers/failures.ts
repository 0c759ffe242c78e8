// What an effect's failure does to a transfer. Each one stops the run.
import type { Effect, EffectType, Failure, ResultOf, ServiceEffectType } from "./effects.ts";
import { finish, refusedBy } from "./ending.ts";
import { perform, reject, stop, type Context, type Flow } from "./flow.ts";
import type { TransferRamp } from "./state.ts";
import { addEvent, recordTrouble, stall, wait, replaceStepWithWait } from "./steps.ts";
import { mayHaveMoney } from "./whereabouts.ts";

function isAnswering({ given }: Context): boolean {
  return given.signedChallenge !== undefined || given.values !== undefined;
}

function sentenceOf(who: string, { problem }: Failure): string {
  return `${who} ${problem.replace(/\.$/, "")}.`;
}

function stopAsUnavailable(context: Context, sentence: string): Flow<never> {
  if (context.trigger.type === "cancel")
    return reject(
      "cannot_cancel",
      `The transfer cannot be cancelled until it is known where the money is. ${sentence}`,
    );
  if (isAnswering(context)) return reject("upstream_unavailable", `${sentence} Send the same answer again.`);
  addEvent(context, "unavailable", `${sentence} It will be asked again.`);
  // A step that the wallet already has stays good; only a wait needs new words.
  return context.transfer.step.type === "wait" ? wait(context, sentence) : stop();
}

function stopAsRefused(context: Context, ramp: TransferRamp, type: EffectType, failure: Failure): Flow<never> {
  const sentence = sentenceOf(ramp.anchor.name, failure);
  if (context.trigger.type === "cancel") {
    // An on-ramp that has forgotten a deposit for which it never gave instructions has no money of it.
    return mayHaveMoney(context.transfer, ramp)
      ? stopAsUnavailable(context, sentence)
      : finish(context, "cancelled", "The transfer was cancelled.");
  }
  if (type === "log_in") {
    // The anchor may have spent the challenge, so the next poll fetches another.
    delete ramp.challenge;
    replaceStepWithWait(context, "The login was not accepted.");
  }
  // The user can correct what they gave. The anchor's words may quote it, so they are not stored.
  if (isAnswering(context) && type !== "request_quote")
    return reject("answer_rejected", sentence, type === "log_in" ? "signedXdr" : "fields");
  return ramp.orderId ? stall(context, "anchor_refused", sentence) : refusedBy(context, ramp, failure.problem);
}

export function stopOnAnchorFailure(
  context: Context,
  ramp: TransferRamp,
  type: EffectType,
  failure: Failure,
): Flow<never> {
  const sentence = sentenceOf(ramp.anchor.name, failure);
  if (failure.kind === "refused") return stopAsRefused(context, ramp, type, failure);
  if (failure.kind !== "challenge_invalid") return stopAsUnavailable(context, sentence);
  recordTrouble(context, "challenge_invalid", sentence);
  return reject("challenge_invalid", sentence);
}

/** Performs an effect that needs no anchor, and gives its result. */
export function* callService<Type extends ServiceEffectType>(
  context: Context,
  effect: Effect<Type>,
): Flow<ResultOf<Type>> {
  const outcome = yield* perform(context, effect);
  return outcome.ok ? outcome.value : yield* stopAsUnavailable(context, sentenceOf("Horizon", outcome.failure));
}
