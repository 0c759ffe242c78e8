// Keeps a link's transfer across a closed tab. Its token shows a cash pick-up's reference, so only the link opens it.
import { hash } from "../../vendor/signing.js";

/** @import { Keypair } from "../../vendor/signing.js" */

/** @type {(purpose: string, key: Keypair) => Uint8Array<ArrayBuffer>} */
const derive = (purpose, key) => new Uint8Array(hash(new TextEncoder().encode(`${purpose} ${key.secret()}`)));

/** @type {(bytes: Uint8Array) => string} */
const toText = (bytes) => btoa(String.fromCharCode(...bytes));

const NONCE_BYTES = 12;

/**
 * @template Value
 * @typedef {{ load(): Promise<Value | undefined>, save(value: Value): Promise<void>, forget(): void }} SealedStore
 */

/** @type {<Value>(key: Keypair) => Promise<SealedStore<Value>>} */
export async function sealedStore(key) {
  const name = `claim ${toText(derive("name", key))}`;
  const seal = await crypto.subtle.importKey("raw", derive("seal", key), "AES-GCM", false, ["encrypt", "decrypt"]);
  return {
    async load() {
      try {
        const bytes = Uint8Array.from(atob(localStorage.getItem(name) ?? ""), (letter) => letter.charCodeAt(0));
        const iv = bytes.slice(0, NONCE_BYTES);
        const plain = await crypto.subtle.decrypt({ name: "AES-GCM", iv }, seal, bytes.slice(NONCE_BYTES));
        return JSON.parse(new TextDecoder().decode(plain));
      } catch {
        // With nothing readable here, the ledger still says where the money is.
        return undefined;
      }
    },
    async save(value) {
      const iv = crypto.getRandomValues(new Uint8Array(NONCE_BYTES));
      const plain = new TextEncoder().encode(JSON.stringify(value));
      const sealed = new Uint8Array(await crypto.subtle.encrypt({ name: "AES-GCM", iv }, seal, plain));
      try {
        localStorage.setItem(name, toText(Uint8Array.of(...iv, ...sealed)));
      } catch {
        throw new Error("This browser lets the page keep nothing. Allow site data, or open the link in another.");
      }
    },
    forget: () => localStorage.removeItem(name),
  };
}
