export const OWN_TOML_PATH = "/.well-known/stellar.toml";

/** SEP-1 asks for the open CORS header, whatever CORS_ALLOWED_ORIGINS says. `npm run routes` copies these too. */
export const OWN_TOML_HEADERS = {
  "access-control-allow-origin": "*",
  "content-type": "text/plain; charset=utf-8",
};
