// Answers of the sandbox. A test holds each example to its schema.
import type { Comparison, Route } from "./comparison.ts";
import type { CompareRequest } from "./requests/compare.ts";

const USDC = "stellar:USDC:GCBOL4W7AILKBPTYUIZYWBEJCRE5DJDQ2FAH7AZB4IR3V4UNJM5Z5RK5";
const AT = "2026-12-20T10:00:00.000Z";

export const COMPARE_REQUESTS: Readonly<Record<string, CompareRequest | { requests: CompareRequest[] }>> = {
  "Send an amount": { origin: "US", destination: "MX", amount: 1000 },
  "An exact amount must arrive": { origin: "US", destination: "MX", receiveAmount: "5000.00" },
  "Cash out USDC": { sendAsset: "USDC", destination: "MX", amount: 250, payoutMethod: "cash", sort: "cheapest" },
  "Several at once": {
    requests: [
      { origin: "US", destination: "MX", amount: 100 },
      { origin: "US", destination: "BR", amount: 100 },
    ],
  },
};

const ROUTE: Route = {
  id: "route-heron-us-in+axolotl-mx-out",
  originAnchor: {
    id: "heron-us-in",
    name: "Heron Pay",
    domain: "127.0.0.1:40001",
    country: "US",
    currency: "USD",
    status: "operational",
  },
  destinationAnchor: {
    id: "axolotl-mx-out",
    name: "Axolotl Remesas",
    domain: "127.0.0.1:40003",
    country: "MX",
    currency: "MXN",
    status: "operational",
  },
  sendAmount: 1000,
  feeAmount: 5,
  feePercentage: 0.5,
  exchangeRate: 18.388995,
  receivedAmount: 18297.05,
  midMarketRate: 18.5,
  fxMarginPercentage: 0.6,
  totalCostPercentage: 1.1,
  estimatedMinutes: 8,
  estimatedTime: "8 min",
  confidence: "published",
  risks: [],
  escrow: false,
  score: 100.03,
  available: true,
  recommended: true,
  tags: ["cheapest", "fastest"],
  legs: [
    {
      kind: "on-ramp",
      source: "sep24",
      asOf: AT,
      confidence: "published",
      protocol: "sep24",
      method: "card",
      from: { asset: "iso4217:USD", amount: "1000" },
      to: { asset: USDC, amount: "997" },
      fee: { asset: USDC, amount: "3" },
    },
    {
      kind: "off-ramp",
      source: "sep38",
      asOf: AT,
      confidence: "quoted",
      protocol: "sep24",
      method: "SPEI",
      from: { asset: USDC, amount: "997" },
      to: { asset: "iso4217:MXN", amount: "18297.05" },
      fee: { asset: USDC, amount: "2" },
    },
  ],
};

export const COMPARISON: Comparison = {
  routes: [ROUTE],
  meta: {
    origin: "US",
    destination: "MX",
    amount: 1000,
    sendCurrency: "USD",
    receiveCurrency: "MXN",
    network: "sandbox",
    queriedAt: AT,
    degraded: false,
    midMarket: { source: "127.0.0.1:40000", date: "2026-12-20" },
    excluded: [
      {
        anchorId: "dodo-mx-out",
        reason: "anchor_offline",
        message: "Dodo Express is not answering as a Stellar anchor should.",
      },
    ],
  },
};

export const ERROR = {
  error: "amount must be above 0.",
  code: "invalid_request",
  field: "amount",
  requestId: "7d0c3f0e-5b0a-4f0b-9a53-2f1c6f8f4e11",
};

export const TRANSFER_REQUESTS = {
  Start: { request: COMPARE_REQUESTS["Send an amount"], routeId: ROUTE.id, minReceivedAmount: "18200", account: "G…" },
  "Answer a step": { id: "tr_…", stepId: "3f9c2a7be01d44c58a10", signedXdr: "AAAAAg…" },
  Cancel: { id: "tr_…", cancel: true },
};

/** What a reader needs, beyond the summary, to try an operation. The keys are operation ids. */
export const OPERATION_NOTES: Readonly<Record<string, string>> = {
  compareRoutes:
    "Give `amount` to fix what is sent, or `receiveAmount` to fix what arrives. A route's `id` starts a transfer.",
  executeTransfer:
    "To start, put your own Stellar address in `account`, and keep the answer's `accessToken`. Answering a step and cancelling take that as the bearer token.",
  getTransfer: "Takes the `id` and the `accessToken` that starting the transfer gave.",
  generateProof: "Give either `stellarTxHash`, or `transferId` with that transfer's `accessToken` as the bearer token.",
  verifyProof: "Send a receipt as `/api/generate-proof` gave it. Every field of `proof` counts, so change none.",
  receiveCallback: "Anchors call this, and sign each call. A wallet has no use for it.",
};
