import type { App } from "./app.ts";
import type { Role } from "./auth.ts";
import type { ApiRequest, ApiResponse } from "./messages.ts";

export interface Call {
  readonly app: App;
  readonly request: ApiRequest;
  readonly requestId: string;
  readonly clientAddress: string;
  /** Joins the request's log line. */
  readonly logged: Record<string, unknown>;
  /** Counts further requests against the caller's rate limit. */
  readonly spend: (requests: number) => void;
}

export interface Operation {
  /** The token that it needs. An operation without one is public, and open to browsers. */
  readonly role?: Role;
  readonly handle: (call: Call) => Promise<ApiResponse>;
}

export interface Endpoint {
  readonly methods: { readonly GET?: Operation; readonly POST?: Operation };
  /** Not counted against the rate limit. */
  readonly unlimited?: boolean;
}
