import { ownToml } from "../../proofs/signer.ts";
import { OWN_TOML_HEADERS } from "../../stellar/own-toml.ts";
import type { Call, Operation } from "../endpoint.ts";
import type { ApiResponse } from "../messages.ts";

function toml({ app: { config } }: Call): Promise<ApiResponse> {
  return Promise.resolve({ status: 200, headers: { ...OWN_TOML_HEADERS }, body: ownToml(config) });
}

export const GET: Operation = {
  id: "getStellarToml",
  summary: "Read the key that signs receipts and client domains",
  access: "public",
  unlimited: true,
  answer: { textType: "text/plain" },
  handle: toml,
};
