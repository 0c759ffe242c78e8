import { keyFor } from "./keys.ts";

export const SPONSOR_KEY = keyFor("sponsor");
export const SPONSOR_XLM = "10000";
/** Like every sandbox key it is public, and opens nothing on a real network. */
export const WALLET_API_KEY = "sandbox-wallet-key";
export const SPONSOR_SETTINGS = { SPONSOR_SECRET: SPONSOR_KEY.secret(), WALLET_API_KEYS: WALLET_API_KEY };
