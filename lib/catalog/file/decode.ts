import { isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { badCatalog, lineAt } from "./problems.ts";
import { firstDoubtIn } from "./western-text.ts";

const WORKBOOK_SIGNATURES = ["504b0304", "d0cf11e0"];

function encodingOf(bytes: Buffer): string {
  const start = bytes.toString("hex", 0, 4);
  if (start === "fffe0000" || start === "0000feff") return "utf-32";
  // A header is mostly ASCII, so UTF-16 shows itself by its zero bytes even without a byte-order mark.
  if (start.startsWith("fffe") || start.startsWith("feff") || bytes.subarray(0, 64).includes(0)) return "utf-16";
  return start.startsWith("efbbbf") || isUtf8(bytes) ? "utf-8" : "windows-1252";
}

/** The file's text, with `\n` line ends. */
export function decodeText(file: Uint8Array): string {
  const bytes = Buffer.from(file.buffer, file.byteOffset, file.byteLength);
  if (WORKBOOK_SIGNATURES.includes(bytes.toString("hex", 0, 4))) {
    throw badCatalog([{ line: 1, cause: "This is a workbook or an archive. Save the sheet as CSV." }]);
  }
  // Old DOS tools end a file with Ctrl-Z.
  const encoding = encodingOf(bytes);
  const text = iconv.decode(bytes, encoding).replace(/\r\n?/g, "\n").replaceAll("\u001a", "");
  const isGuessed = encoding === "windows-1252";
  const damaged = isGuessed ? firstDoubtIn(text) : text.indexOf("\ufffd");
  if (damaged < 0) return text;
  const fault = isGuessed ? "is not UTF-8, and its code page cannot be told" : `is not valid ${encoding.toUpperCase()}`;
  throw badCatalog([{ line: lineAt(text, damaged), cause: `The text ${fault}. Save the file as UTF-8.` }]);
}
