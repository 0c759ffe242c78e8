// What the service and a wallet's own check both hold a mint to. Wallets load this, so it is plain data.
export const MINT_FUNCTION = "mint_and_forward";

/** The most that a mint may offer for the ledger's resources, in stroops: 1 XLM. */
export const MAX_MINT_RESOURCE_FEE = 10_000_000n;
