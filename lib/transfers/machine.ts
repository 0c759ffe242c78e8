// The transfer's state machine. It takes the wallet's answer, then runs one phase after another until one stops.
import { DAY_MS } from "../runtime.ts";
import { adoptApprovedServers } from "./anchor/catalog-status.ts";
import { takeAnswer } from "./answers.ts";
import { finish } from "./ending.ts";
import { isBusy, reject, stop, type Context, type Flow } from "./flow.ts";
import { closeTrustlineOffer } from "./ledger/account.ts";
import { fateOf, signAndSubmit } from "./ledger/offer.ts";
import { rulesOf, type Phase } from "./phases/index.ts";
import { isCommitted } from "./whereabouts.ts";

const EXPIRE_AFTER_MS = DAY_MS;

/** Ends the transfer where the user wants that and no money can be on its way, or where it has been idle for a day. */
function* endIfDue(context: Context): Flow {
  const { transfer, trigger } = context;
  if (trigger.type === "cancel" || transfer.declined) {
    const { obstacleToCancel } = rulesOf(transfer.current);
    const obstacle =
      typeof obstacleToCancel === "function" ? yield* obstacleToCancel(context, transfer.current) : obstacleToCancel;
    const why = trigger.type === "cancel" ? "The transfer was cancelled." : "The new price was declined.";
    if (!obstacle) return yield* finish(context, "cancelled", why);
    // After a declined price, the transfer goes on until the money has arrived, and ends there.
    if (trigger.type === "cancel")
      return yield* reject("cannot_cancel", `The transfer cannot be cancelled now: ${obstacle}.`);
  }
  if (!isCommitted(transfer) && context.now - transfer.progressedAt > EXPIRE_AFTER_MS)
    yield* finish(context, "expired", "Nothing happened for a day.");
}

/** Runs the current phase, and returns the one that follows. */
function* runPhase(context: Context): Flow<Phase> {
  const { transfer } = context;
  const { current, trustlineOffer } = transfer;
  const rules = rulesOf(current);
  if (current.phase === "ended") return yield* rules.run(context, current);

  const trustlineFate = trustlineOffer && (yield* fateOf(context, trustlineOffer));
  if (trustlineFate) closeTrustlineOffer(context, trustlineOffer, trustlineFate);
  const overtakenBy = rules.catchUp && (yield* rules.catchUp(context, current));
  if (overtakenBy) return overtakenBy;

  yield* endIfDue(context);
  if (trustlineOffer && !trustlineFate)
    closeTrustlineOffer(context, trustlineOffer, yield* signAndSubmit(context, trustlineOffer));
  return yield* rules.run(context, current);
}

export function* runMachine(context: Context): Flow<never> {
  const { transfer, trigger } = context;
  if (isBusy(transfer, context.now)) {
    const message = "Another request is acting for this transfer. Try again in a moment.";
    return yield* trigger.type === "cancel" ? reject("cannot_cancel", message) : stop();
  }
  // The request that held this lease died, perhaps after its effect. An unpaid order may be left at the anchor.
  delete transfer.busyUntil;
  adoptApprovedServers(context);
  if (trigger.type === "answer") yield* takeAnswer(context, trigger.answer);
  for (;;) transfer.current = yield* runPhase(context);
}
