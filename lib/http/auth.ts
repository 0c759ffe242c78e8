import type { Config } from "../config.ts";
import type { Access, Role } from "../contract/endpoint.ts";
import { ServiceError } from "../errors.ts";
import { sameSecret } from "../secrets.ts";
import type { ApiRequest } from "./messages.ts";

export function isRole(access: Access): access is Role {
  return access === "ops" || access === "read" || access === "cron";
}

export function bearerTokenOf(request: ApiRequest): string | undefined {
  return /^bearer\s+(\S+)$/i.exec(request.header("authorization")?.trim() ?? "")?.[1];
}

/** Returns the error to answer with, or undefined if the request may act in `role`. An unset token matches nothing. */
export function denialOf(request: ApiRequest, role: Role, config: Config): ServiceError | undefined {
  const token = bearerTokenOf(request) ?? "";
  const [ops, read, cron] = [config.opsToken, config.opsReadToken, config.cronSecret].map(
    (secret) => secret !== undefined && sameSecret(token, secret),
  );
  if ({ ops, read: ops || read, cron }[role]) return undefined;
  return ops || read || cron
    ? new ServiceError("forbidden", "This token does not allow that.")
    : new ServiceError("unauthorized", "A valid bearer token is required.");
}
