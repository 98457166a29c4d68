import { isUtf8 } from "node:buffer";
import { MIMEType, TextDecoder } from "node:util";
import { HttpError } from "../errors/http-error.js";

/** The charset that a content type declares, or UTF-8. */
export function charsetOf(type: string | undefined): string {
  if (!type?.includes(";")) return "utf-8";
  try {
    // MIMEType takes quadratic time over a run of white space.
    return new MIMEType(type.replace(/[ \t]+/g, " ")).params.get("charset")?.trim().toLowerCase() || "utf-8";
  } catch (cause) {
    throw new HttpError(400, `The Content-Type "${type}" is malformed`, { cause });
  }
}

/**
 * Decodes text. A byte order mark overrides the declared charset, and invalid bytes throw rather than being replaced.
 */
export function decode(bytes: Buffer, declared: string): string {
  const marked = markedCharset(bytes);
  if (declared === "utf-8" && !marked) {
    const text = bytes.toString();
    if (!text.includes("\ufffd")) return text;
  }
  let decoder = decoderFor(declared);
  // UTF-16 that names no byte order is big-endian if it starts with the zero half of an ASCII character.
  if (marked || (declared === "utf-16" && bytes[0] === 0)) decoder = decoderFor(marked ?? "utf-16be");
  return decodeWith(decoder, bytes);
}

/** Decodes a name or value of a form. What looks like a byte order mark is text there, except in UTF-16. */
export function decodeField(bytes: Buffer, charset: string, subject?: string): string {
  if (charset === "utf-8" && isUtf8(bytes)) return bytes.toString();
  return charset.startsWith("utf-16") ? decode(bytes, charset) : decodeWith(decoderFor(charset, true), bytes, subject);
}

function decodeWith(decoder: TextDecoder, bytes: Buffer, subject = "The request body"): string {
  try {
    // Without `stream`, Node 20 reads windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (cause) {
    const advice = "Declare its charset in the Content-Type.";
    throw new HttpError(400, `${subject} is not valid ${decoder.encoding}. ${advice}`, { cause });
  }
}

function markedCharset(bytes: Buffer): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return "utf-8";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  if (bytes[0] !== 0xff || bytes[1] !== 0xfe) return undefined;
  return bytes[2] === 0 && bytes[3] === 0 ? "utf-32le" : "utf-16le";
}

function decoderFor(charset: string, ignoreBOM = false): TextDecoder {
  try {
    return new TextDecoder(charset, { fatal: true, ignoreBOM });
  } catch (cause) {
    throw new HttpError(415, `The charset "${charset}" is not supported`, { cause });
  }
}
