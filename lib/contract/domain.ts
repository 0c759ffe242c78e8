import { textReadBy } from "../money/schemas.ts";

const HOST_NAME = /^(?=.{1,253}$)([a-z0-9_]([a-z0-9_-]{0,62})\.)+[a-z0-9-]{1,63}$|^localhost$|^\[[0-9a-f:]+\]$/;

/** A host with an optional port, from a bare domain or a pasted URL. */
export function readDomain(text: string): string | undefined {
  const written = text.trim();
  const withScheme = /^https?:\/\//i.test(written) ? written : `https://${written}`;
  if (/\s/.test(written) || !URL.canParse(withScheme)) return undefined;
  const { hostname, port, username, password } = new URL(withScheme);
  const host = hostname.replace(/\.$/, "");
  return HOST_NAME.test(host) && !username && !password ? host + (port && `:${port}`) : undefined;
}

export const domainSchema = textReadBy(readDomain, "must be a domain such as anchor.example");
