import { receiptInputSchema } from "../../contract/requests/proof.ts";
import { proofRequestSchema } from "../../contract/requests/proof.ts";
import { invalidField, parseInput } from "../../errors.ts";
import { proveTransaction, proveTransfer, publicKeyOf } from "../../proofs/generate.ts";
import { verifyReceipt } from "../../proofs/signature.ts";
import { openTransfer } from "../../transfers/runner.ts";
import { bearerTokenOf } from "../auth.ts";
import type { Call, Endpoint } from "../endpoint.ts";
import { json, readJson, textResponse, type ApiResponse } from "../messages.ts";

async function generate({ app, request }: Call): Promise<ApiResponse> {
  const { stellarTxHash, transferId } = parseInput(proofRequestSchema, await readJson(request));
  if (stellarTxHash && transferId)
    throw invalidField("transferId", "takes the place of stellarTxHash; give only one of them");
  if (stellarTxHash) return json(await proveTransaction(app, stellarTxHash));
  if (!transferId) throw invalidField("stellarTxHash", "is required, or transferId in its place");
  return json(await proveTransfer(app, (await openTransfer(app, transferId, bearerTokenOf(request))).transfer));
}

async function verify({ app: { config }, request }: Call): Promise<ApiResponse> {
  const receipt = parseInput(receiptInputSchema, await readJson(request));
  return json(verifyReceipt(receipt, [publicKeyOf(config), ...config.retiredSigningKeys]));
}

function toml({ app: { config } }: Call): Promise<ApiResponse> {
  const response = textResponse(
    `NETWORK_PASSPHRASE = "${config.network.passphrase}"\nSIGNING_KEY = "${publicKeyOf(config)}"\n`,
    "text/plain",
  );
  // SEP-1 asks for this whatever CORS_ALLOWED_ORIGINS says.
  response.headers["access-control-allow-origin"] = "*";
  return Promise.resolve(response);
}

export const generateProof: Endpoint = { methods: { POST: { handle: generate } } };
export const verifyProof: Endpoint = { methods: { POST: { handle: verify } } };
export const stellarToml: Endpoint = { methods: { GET: { handle: toml } }, unlimited: true };
