// Every phase, in the order in which a transfer passes through them. docs/architecture.md draws them.
import * as z from "zod";
import { bridging, bridgingSchema } from "./bridging.ts";
import { burning, burningSchema } from "./burning.ts";
import { claiming, claimingSchema } from "./claiming.ts";
import { collecting, collectingSchema } from "./collecting.ts";
import { converted, convertedSchema } from "./converted.ts";
import { distributed, distributedSchema } from "./distributed.ts";
import { ended, endedSchema } from "./ended.ts";
import { inAccount, inAccountSchema } from "./in-account.ts";
import { minting, mintingSchema } from "./minting.ts";
import { openingDeposit, openingDepositSchema } from "./opening-deposit.ts";
import { payingIn, payingInSchema } from "./paying-in.ts";
import { payingOut, payingOutSchema } from "./paying-out.ts";
import type { PhaseRules } from "./phase.ts";
import { preparing, preparingSchema } from "./preparing.ts";
import { screening, screeningSchema } from "./screening.ts";
import { signing, signingSchema } from "./signing.ts";
import { withdrawing, withdrawingSchema } from "./withdrawing.ts";

export const phaseSchema = z.discriminatedUnion("phase", [
  screeningSchema,
  preparingSchema,
  burningSchema,
  bridgingSchema,
  mintingSchema,
  openingDepositSchema,
  payingInSchema,
  claimingSchema,
  collectingSchema,
  inAccountSchema,
  withdrawingSchema,
  signingSchema,
  payingOutSchema,
  convertedSchema,
  distributedSchema,
  endedSchema,
]);
export type Phase = z.infer<typeof phaseSchema>;

const RULES: { readonly [Each in Phase as Each["phase"]]: PhaseRules<Each, Phase> } = {
  screening,
  preparing,
  burning,
  bridging,
  minting,
  opening_deposit: openingDeposit,
  paying_in: payingIn,
  claiming,
  collecting,
  in_account: inAccount,
  withdrawing,
  signing,
  paying_out: payingOut,
  converted,
  distributed,
  ended,
};

export function rulesOf({ phase }: Phase): PhaseRules<Phase, Phase> {
  // TypeScript cannot tie a union's member to the entry of the same name.
  return RULES[phase] as PhaseRules<Phase, Phase>;
}
