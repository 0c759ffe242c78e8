import type { Offer, TransferState } from "../state.ts";

/** The transaction that is on offer, whichever phase it belongs to. */
export function openOfferOf({ current, trustlineOffer }: TransferState): Offer | undefined {
  return trustlineOffer ?? ("offer" in current ? current.offer : undefined);
}
