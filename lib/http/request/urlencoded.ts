// URLSearchParams cannot do this job: it reads UTF-8 only, replaces damaged bytes, and has no limit on fields.

import { isAscii } from "node:buffer";
import { tooManyFields } from "../body/collect.js";
import { attempt } from "../errors/thrown.js";
import { decode, decodeField } from "./charset.js";

const PERCENT = 0x25;

export function parseUrlencoded(sent: Buffer, declared: string, fieldLimit: number): [name: string, value: string][] {
  const isWide = declared.startsWith("utf-16");
  const [bytes, charset] = isWide ? [Buffer.from(decode(sent, declared)), "utf-8"] : [sent, declared];
  // One character for each byte.
  const text = bytes.toString("latin1").replaceAll("+", " ");
  let isPlain = charset === "utf-8" && isAscii(bytes);
  const read = (part: string): string => {
    const plain = !isPlain ? undefined : part.includes("%") ? attempt(() => decodeURIComponent(part)) : part;
    // Throwing is slow, so after one failure the remaining fields skip this path.
    isPlain = plain !== undefined;
    return plain ?? decodeField(percentDecode(Buffer.from(part, "latin1")), charset);
  };
  const fields = splitFields(text.startsWith("\xef\xbb\xbf") ? text.slice(3) : text, fieldLimit);
  return isPlain && !text.includes("%") ? fields : fields.map(([name, value]) => [read(name), read(value)]);
}

/** The names and values in `a=1&b=2`, not decoded. */
export function splitFields(text: string, fieldLimit: number): [name: string, value: string][] {
  const fields: [string, string][] = [];
  let equals = text.indexOf("=");
  for (let start = 0; start < text.length; start++) {
    if (text[start] === "&") continue;
    if (fields.length >= fieldLimit) throw tooManyFields(fieldLimit);
    const found = text.indexOf("&", start);
    const end = found < 0 ? text.length : found;
    if (equals >= 0 && equals < start) equals = text.indexOf("=", start);
    fields.push(
      equals < 0 || equals > end
        ? [text.slice(start, end), ""]
        : [text.slice(start, equals), text.slice(equals + 1, end)],
    );
    start = end;
  }
  return fields;
}

/** Undoes `%XX` escapes. A `%` that starts no escape stays as it is. */
export function percentDecode(text: Buffer): Buffer {
  if (!text.includes(PERCENT)) return text;
  const bytes = Buffer.allocUnsafe(text.length);
  let length = 0;
  for (let at = 0; at < text.length; at++) {
    const byte = text[at] as number;
    const high = byte === PERCENT ? hexDigit(text[at + 1]) : -1;
    const low = high < 0 ? -1 : hexDigit(text[at + 2]);
    if (low < 0) {
      bytes[length++] = byte;
    } else {
      bytes[length++] = high * 16 + low;
      at += 2;
    }
  }
  return bytes.subarray(0, length);
}

/** The value of a hexadecimal digit in ASCII, or -1. */
function hexDigit(byte = 0): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const lowerCase = byte | 0x20;
  return lowerCase >= 0x61 && lowerCase <= 0x66 ? lowerCase - 0x61 + 10 : -1;
}
