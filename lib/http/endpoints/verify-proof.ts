import { verdictSchema } from "../../contract/proof.ts";
import { receiptInputSchema } from "../../contract/requests/proof.ts";
import { parseInput } from "../../errors.ts";
import { signerOf } from "../../proofs/signer.ts";
import { verifyReceipt } from "../../proofs/signature.ts";
import type { Call, Operation } from "../endpoint.ts";
import { json, readJson, type ApiResponse } from "../messages.ts";

async function verify({ app: { config }, request }: Call): Promise<ApiResponse> {
  const receipt = parseInput(receiptInputSchema, await readJson(request));
  return json(verifyReceipt(receipt, [signerOf(config).publicKey(), ...config.retiredSigningKeys]));
}

export const POST: Operation = {
  id: "verifyProof",
  summary: "Check a receipt against the service's keys",
  access: "public",
  body: { schema: receiptInputSchema },
  answer: { schema: verdictSchema, example: { valid: true } },
  handle: verify,
};
