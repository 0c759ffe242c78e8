/** What the user agreed to. None of it should be taken from the step that is checked. */
export interface StepLimits {
  /** The `G…` account that the money passes through. */
  readonly account: string;
  /**
   * The most that one payment may take from the account. Without it, no payment passes. `asset` is written as in a
   * leg (`stellar:USDC:G…`) or as in `sendAsset` (`USDC:G…`, `native`, or `USDC`, which means any issuer's).
   */
  readonly maxSpend?: { readonly asset: string; readonly amount: string | number } | undefined;
  /** The account that logs in at anchors, where it is another. */
  readonly authAccount?: string | undefined;
  /** Refuses a step for any other network. */
  readonly networkPassphrase?: string | undefined;
  /** The most XLM that a transaction may bid for each operation. Defaults to 0.1, the service's highest bid. */
  readonly maxFee?: string | number | undefined;
  /** The time in milliseconds, for a device whose clock is wrong. Defaults to `Date.now()`. */
  readonly now?: number | undefined;
}
