import { RemitrouteError } from "./error.ts";

export interface ClientOptions {
  /** Where the service is, such as `https://remit.example`. */
  readonly baseUrl: string;
  /** One of the service's `WALLET_API_KEYS`. It is a secret, so set it only on a server. */
  readonly apiKey?: string | undefined;
  readonly fetch?: typeof fetch | undefined;
}

export interface CallOptions {
  readonly signal?: AbortSignal | undefined;
}

interface TransportCall extends CallOptions {
  readonly query?: Readonly<Record<string, string | boolean | undefined>>;
  /** Makes the call a POST. */
  readonly body?: object;
  readonly headers?: Readonly<Record<string, string>>;
  /** The path is a text file outside `/api`. */
  readonly isFile?: boolean;
}

export type Transport = <Answer>(path: string, call: TransportCall) => Promise<Answer>;

/** The query is built by hand, since React Native's URLSearchParams is incomplete. */
function queryOf(query: TransportCall["query"] = {}): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encodeURIComponent(value)}`,
  );
  return pairs.length > 0 ? `?${pairs.join("&")}` : "";
}

function objectIn(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}

/** Answers are trusted to have their documented type and are not validated, so that new fields and values pass. */
export function createTransport({ baseUrl, apiKey, fetch: send = fetch }: ClientOptions): Transport {
  const root = baseUrl.replace(/(\/api)?\/*$/, "");
  return async <Answer>(path: string, { query, body, headers, isFile, signal }: TransportCall): Promise<Answer> => {
    let response: Response;
    let text: string;
    try {
      response = await send(root + (isFile ? "" : "/api") + path + queryOf(query), {
        method: body ? "POST" : "GET",
        headers: {
          ...(body && { "content-type": "application/json" }),
          ...(apiKey && { "x-api-key": apiKey }),
          ...headers,
        },
        ...(body && { body: JSON.stringify(body) }),
        signal,
      });
      text = await response.text();
    } catch (cause) {
      if (signal?.aborted) throw cause;
      throw new RemitrouteError(0, { code: "network_error", error: "The service could not be reached." }, { cause });
    }
    if (response.ok && isFile) return text as Answer;
    const answer = objectIn(text);
    if (response.ok && answer) return answer as Answer;
    const retryAfterSeconds = Number(response.headers.get("retry-after")) || undefined;
    throw new RemitrouteError(response.status, answer ?? {}, { retryAfterSeconds });
  };
}
