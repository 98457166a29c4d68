// Encodes and decodes cookie values as Express and cookie-parser do: "j:" prefixes JSON, and "s:" prefixes a signed
// value.

import { lazily } from "../../functions.js";
import { toJson } from "../body/json.js";
import { wellFormed } from "../headers/attachment.js";

/** @internal Left out of the declarations, since users do not have this library's types. */
export const cookie = lazily<typeof import("cookie")>(() => require("cookie"));
const cookieSignature = lazily<typeof import("cookie-signature")>(() => require("cookie-signature"));

/**
 * Text that starts with either prefix is stored as a JSON string, which cookie-parser reads back as that text.
 * Otherwise a client could have `j:{"admin":true}` signed as its name, and then use it as an object.
 */
export function toStored(value: string | number | boolean | object): string {
  if (typeof value === "object") return `j:${toJson(value)}`;
  const text = wellFormed(String(value));
  return /^[js]:/.test(text) ? `j:${JSON.stringify(text)}` : text;
}

/** Always returns a string, so that a client cannot pass an object to code that expects text. */
export function decodeText(stored: string): string {
  const value = stored.startsWith('j:"') ? decodeJson(stored) : undefined;
  return typeof value === "string" ? value : stored;
}

export function decodeJson(stored: string): unknown {
  if (!stored.startsWith("j:")) return undefined;
  try {
    return JSON.parse(stored.slice(2));
  } catch {
    return undefined;
  }
}

export function sign(stored: string, secrets: readonly string[]): string {
  return `s:${cookieSignature().sign(stored, secrets[0] as string)}`;
}

/** Returns the unsigned value, or `undefined` if none of the secrets signed it. */
export function verify(signed: string, secrets: readonly string[]): string | undefined {
  if (!signed.startsWith("s:")) return undefined;
  for (const secret of secrets) {
    const stored = cookieSignature().unsign(signed.slice(2), secret);
    if (stored !== false) return stored;
  }
  return undefined;
}
