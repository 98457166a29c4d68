// URLSearchParams cannot do this job: it reads UTF-8 only, replaces damaged bytes, and has no limit on fields.
import { decode, decodeField } from "./charset.js";
import { tooManyFields } from "./field-limit.js";

const AMPERSAND = 0x26;
const EQUALS = 0x3d;
const PERCENT = 0x25;
const PLUS = 0x2b;
const SPACE = 0x20;

export function parseUrlencoded(sent: Buffer, declared: string, fieldLimit: number): FormData {
  const isWide = declared.startsWith("utf-16");
  const [bytes, charset] = isWide ? [Buffer.from(decode(sent, declared)), "utf-8"] : [sent, declared];
  const read = (text: Buffer): string => decodeField(percentDecode(text, SPACE), charset);
  const form = new FormData();
  for (const field of splitFields(bytes, fieldLimit)) {
    const equals = field.indexOf(EQUALS);
    if (equals < 0) form.append(read(field), "");
    else form.append(read(field.subarray(0, equals)), read(field.subarray(equals + 1)));
  }
  return form;
}

function splitFields(bytes: Buffer, fieldLimit: number): Buffer[] {
  const fields: Buffer[] = [];
  const hasByteOrderMark = bytes.toString("latin1", 0, 3) === "\xef\xbb\xbf";
  for (let start = hasByteOrderMark ? 3 : 0; start < bytes.length; start++) {
    if (bytes[start] === AMPERSAND) continue;
    const found = bytes.indexOf(AMPERSAND, start);
    const end = found < 0 ? bytes.length : found;
    if (fields.push(bytes.subarray(start, end)) > fieldLimit) throw tooManyFields(fieldLimit);
    start = end;
  }
  return fields;
}

/** Undoes `%XX` escapes, and puts the byte `plus` for each `+`. A `%` that starts no escape stays as it is. */
export function percentDecode(text: Buffer, plus = PLUS): Buffer {
  if (!text.includes(PERCENT) && !text.includes(PLUS)) return text;
  const bytes = Buffer.allocUnsafe(text.length);
  let length = 0;
  for (let at = 0; at < text.length; at++) {
    const byte = text[at] as number;
    const high = byte === PERCENT ? hexDigit(text[at + 1]) : -1;
    const low = high < 0 ? -1 : hexDigit(text[at + 2]);
    if (low < 0) {
      bytes[length++] = byte === PLUS ? plus : byte;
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
