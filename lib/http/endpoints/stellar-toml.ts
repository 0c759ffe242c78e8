import { signerOf } from "../../proofs/signer.ts";
import type { Call, Operation } from "../endpoint.ts";
import { textResponse, type ApiResponse } from "../messages.ts";

function toml({ app: { config } }: Call): Promise<ApiResponse> {
  const response = textResponse(
    `NETWORK_PASSPHRASE = "${config.network.passphrase}"\nSIGNING_KEY = "${signerOf(config).publicKey()}"\n`,
    "text/plain",
  );
  // SEP-1 asks for this whatever CORS_ALLOWED_ORIGINS says.
  response.headers["access-control-allow-origin"] = "*";
  return Promise.resolve(response);
}

export const GET: Operation = {
  id: "getStellarToml",
  summary: "Read the key that signs receipts and client domains",
  access: "public",
  unlimited: true,
  answer: { textType: "text/plain" },
  handle: toml,
};
