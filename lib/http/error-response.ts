import { SettingError } from "../config.ts";
import { ERROR_STATUS } from "../contract/error-codes.ts";
import type { ErrorBody } from "../contract/error.ts";
import { ServiceError } from "../errors.ts";
import { json, type ApiResponse } from "./messages.ts";

/** Turns any failure into one that the caller may see. The cause of an unexpected one goes only to the log. */
export function asServiceError(error: unknown): ServiceError {
  if (error instanceof ServiceError) return error;
  if (error instanceof SettingError) return new ServiceError("not_configured", error.message);
  return new ServiceError("internal_error", "Something went wrong on our side. Quote the request id if you report it.");
}

export function errorBody({ message, code, extra }: ServiceError, requestId: string): ErrorBody {
  return { error: message, code, ...extra, requestId };
}

export function errorResponse(error: ServiceError, requestId: string): ApiResponse {
  const response = json(errorBody(error, requestId), ERROR_STATUS[error.code]);
  if (error.code === "unauthorized") response.headers["www-authenticate"] = "Bearer";
  const { retryAfterSeconds } = error.extra;
  if (typeof retryAfterSeconds === "number") response.headers["retry-after"] = String(retryAfterSeconds);
  return response;
}
