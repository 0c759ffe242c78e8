import { randomUUID } from "node:crypto";
import { ServiceError } from "../errors.ts";
import { messageOf } from "../runtime.ts";
import type { App } from "./app.ts";
import { denialOf } from "./auth.ts";
import { corsHeaders, preflightHeaders } from "./cors.ts";
import type { Call, Endpoint } from "./endpoint.ts";
import { asServiceError, errorResponse } from "./error-response.ts";
import type { ApiRequest, ApiResponse } from "./messages.ts";
import { clientAddressOf, createRateLimiter } from "./rate-limit.ts";

/** Never rejects. */
export type Dispatcher = (endpoint: Endpoint | undefined, request: ApiRequest) => Promise<ApiResponse>;

/** What every request passes through: CORS, the rate limit, tokens, the error shape and its log line. */
export function createDispatcher(app: App): Dispatcher {
  const { config, runtime } = app;
  const limit = createRateLimiter(config.rateLimitPerMinute, () => runtime.now());

  function route(
    endpoint: Endpoint | undefined,
    call: Call,
    headers: Record<string, string>,
  ): Promise<ApiResponse> | ApiResponse {
    const { request } = call;
    const isPublic = !(endpoint?.methods.GET ?? endpoint?.methods.POST)?.role;
    if (isPublic) Object.assign(headers, corsHeaders(config.corsOrigins, request.header("origin")));
    if (!endpoint) throw new ServiceError("not_found", "There is nothing at this path.");

    const { GET, POST } = endpoint.methods;
    const operation =
      request.method === "POST" ? POST : request.method === "GET" || request.method === "HEAD" ? GET : undefined;
    if (!operation) {
      const allow = (headers.allow = [...Object.keys(endpoint.methods), "OPTIONS"].join(", "));
      if (request.method === "OPTIONS")
        return { status: 204, headers: isPublic ? preflightHeaders(allow) : {}, body: "" };
      throw new ServiceError("method_not_allowed", `This path takes ${allow}.`);
    }
    // Operators are not limited, but guesses at their tokens are.
    const denial = operation.role && denialOf(request, operation.role, config);
    if (denial || (isPublic && !endpoint.unlimited)) call.spend(1);
    if (denial) throw denial;
    return operation.handle(call);
  }

  return async (endpoint, request) => {
    const started = performance.now();
    const requestId = randomUUID();
    const clientAddress = clientAddressOf(request, config.trustProxy);
    const headers = { "x-request-id": requestId, "cache-control": "no-store", "x-content-type-options": "nosniff" };
    const logged: Record<string, unknown> = {
      level: "info",
      requestId,
      method: request.method,
      path: request.path.slice(0, 200),
    };
    const spend = (requests: number): void => limit(clientAddress, requests, headers);

    let response: ApiResponse;
    try {
      response = await route(endpoint, { app, request, requestId, clientAddress, logged, spend }, headers);
    } catch (thrown) {
      const error = asServiceError(thrown);
      response = errorResponse(error, requestId);
      logged.code = error.code;
      if (response.status >= 500) {
        logged.level = "error";
        logged.cause =
          error.code === "internal_error" && thrown instanceof Error ? thrown.stack : messageOf(error.cause ?? error);
      }
    }
    logged.status = response.status;
    logged.ms = Math.round((performance.now() - started) * 10) / 10;
    runtime.log(logged);
    return { status: response.status, headers: Object.assign(headers, response.headers), body: response.body };
  };
}
