// A link is the claim page's address with a Stellar secret key as its fragment, which a browser sends to no server.

const SECRET_KEY = /^S[A-Z2-7]{55}$/;
/** A message may put a full stop or a bracket after a link, and a later format may add `&name=value`. */
const SECRET_IN_FRAGMENT = /#(S[A-Z2-7]{55})(?![A-Z0-9])/i;

/** `baseUrl` is where the service is, and `secret` is the `S…` key of an account made for this one link. */
export function writeLink(baseUrl: string, secret: string): string {
  // The text is left out of the error, since it may be a secret with a slip in it.
  if (!SECRET_KEY.test(secret)) throw new TypeError("writeLink needs a Stellar secret key: S and 55 more characters.");
  return `${baseUrl.replace(/(\/api)?\/*$/, "")}/claim#${secret}`;
}

/** Gives the secret key in a link or its fragment, or undefined if it has none. Its checksum is the signer's to check. */
export function readLink(link: string): string | undefined {
  return SECRET_IN_FRAGMENT.exec(link)?.[1]?.toUpperCase();
}
