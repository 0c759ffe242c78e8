// The operator's token, which lives in this module alone, and the calls that carry it.
import { api, ApiError } from "../page.js";

let authorization = "";

/** @param {string} token */
export function signIn(token) {
  authorization = `Bearer ${token.trim()}`;
}

/** @type {<Answer>(path: string, parameters?: Record<string, string | undefined>) => Promise<Answer>} */
export function read(path, parameters = {}) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) if (value) query.set(name, value);
  return api(`${path}?${query}`, { headers: { authorization } });
}

/** @type {<Answer>(path: string, body?: BodyInit) => Promise<Answer>} */
export const post = (path, body) => api(path, { method: "POST", headers: { authorization }, body });

/** @type {(action: string, target?: object) => Promise<unknown>} */
export const operate = (action, target = {}) => post(`/anchors/ops?action=${action}`, JSON.stringify(target));

/** A plain link cannot carry the token. @param {string} format */
export async function downloadCatalog(format) {
  const path = `/api/anchors/ops?action=export&format=${format}`;
  const response = await fetch(path, { headers: { authorization } }).catch(() => undefined);
  if (!response?.ok) throw new ApiError((await response?.json().catch(() => undefined)) ?? {});
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = `catalog.${format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
