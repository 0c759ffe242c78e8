// The transfer's state machine. It takes the wallet's answer, then runs one phase after another until one stops.
import { adoptApprovedServers } from "./anchor/catalog-status.ts";
import { takeAnswer } from "./answers.ts";
import { close } from "./closing.ts";
import { finish, wantsToEnd } from "./ending.ts";
import { isAskedToEnd, isBusy, refuseEnding, reject, stop, type Context, type Flow } from "./flow.ts";
import { closeTrustlineOffer } from "./ledger/account.ts";
import { fateOf, signAndSubmit } from "./ledger/offer.ts";
import { rulesOf, type Phase } from "./phases/index.ts";

/** Ends a transfer that is closed, cancelled, declined or idle, unless money may be on its way. */
function* endIfWanted(context: Context): Flow {
  const { transfer, trigger } = context;
  if (trigger.type === "close") return yield* close(context, trigger.closing);
  const ending = wantsToEnd(context);
  if (!ending) return;
  const { obstacleToCancel } = rulesOf(transfer.current);
  const obstacle =
    typeof obstacleToCancel === "function" ? yield* obstacleToCancel(context, transfer.current) : obstacleToCancel;
  if (!obstacle) return yield* finish(context, ending.status, ending.why);
  // After a declined price, the transfer goes on until the money has arrived, and ends there.
  if (trigger.type === "cancel") yield* reject("cannot_cancel", `The transfer cannot be cancelled now: ${obstacle}.`);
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

  yield* endIfWanted(context);
  if (trustlineOffer && !trustlineFate)
    closeTrustlineOffer(context, trustlineOffer, yield* signAndSubmit(context, trustlineOffer));
  return yield* rules.run(context, current);
}

export function* runMachine(context: Context): Flow<never> {
  const { transfer, trigger } = context;
  if (trigger.type === "close" && transfer.current.phase === "ended")
    return yield* refuseEnding(context, `The transfer has already ended as ${transfer.current.status}.`);
  if (isBusy(transfer, context.now)) {
    const message = "Another request is acting for this transfer. Try again in a moment.";
    return yield* isAskedToEnd(context) ? refuseEnding(context, message) : stop();
  }
  // The request that held this lease died, perhaps after its effect. An unpaid order may be left at the anchor.
  delete transfer.busyUntil;
  adoptApprovedServers(context);
  if (trigger.type === "answer") yield* takeAnswer(context, trigger.answer);
  for (;;) transfer.current = yield* runPhase(context);
}
