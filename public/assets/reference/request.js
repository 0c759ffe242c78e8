// One draft makes both the request and its curl line, so that the two cannot differ.

/** @typedef {{ method: string, url: string, headers: [string, string][], body: string | undefined }} Draft */

/** A curl line gets pasted into chats and tickets, so it names a shell variable in place of a secret. */
export const SECRET_HEADERS = new Map([
  ["Authorization", "Bearer $TOKEN"],
  ["X-Api-Key", "$API_KEY"],
]);

/**
 * @param {import("./document.js").Operation} operation
 * @param {{ values: [import("./document.js").Parameter, string][], token: string, body: { type: string, text: string } | undefined }} entered
 * @returns {Draft}
 */
export function draftOf({ method, path, security }, { values, token, body }) {
  const query = new URLSearchParams();
  /** @type {Draft["headers"]} */
  const headers = [];
  for (const [{ name, in: place }, value] of values) {
    if (!value) continue;
    if (place === "path") path = path.replace(`{${name}}`, encodeURIComponent(value));
    else if (place === "query") query.append(name, value);
    else headers.push([name, value]);
  }
  if (token && security.length > 0) headers.push(["Authorization", `Bearer ${token}`]);
  if (body) headers.push(["Content-Type", body.type]);
  return { method, url: location.origin + path + (query.size ? `?${query}` : ""), headers, body: body?.text };
}

/** @type {(text: string) => string} */
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** @type {(draft: Draft) => string} */
export function curlOf({ method, url, headers, body }) {
  const options = headers.map(([name, value]) =>
    SECRET_HEADERS.has(name) ? `-H "${name}: ${SECRET_HEADERS.get(name)}"` : `-H ${quoted(`${name}: ${value}`)}`,
  );
  if (body !== undefined) options.push(`--data-raw ${quoted(body)}`);
  return [`curl -X ${method} ${quoted(url)}`, ...options].join(" \\\n  ");
}

/** @type {(draft: Draft) => Promise<{ status: string, headers: string, body: string }>} */
export async function send({ url, body, ...init }) {
  const response = await fetch(url, {
    ...init,
    body: body ?? null,
    cache: "no-store",
    signal: AbortSignal.timeout(65_000),
  });
  const text = await response.text();
  const isJson = response.headers.get("content-type")?.includes("json");
  return {
    status: `${response.status} ${response.statusText}`,
    headers: [...response.headers].map(([name, value]) => `${name}: ${value}`).join("\n"),
    body: isJson && text ? JSON.stringify(JSON.parse(text), null, 2) : text,
  };
}
