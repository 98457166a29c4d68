// Keeps credentials out of what is printed or logged. The functions find them by their names. `Secrets` also remembers
// their values, and hides those wherever they appear.

import { attempt } from "../../../lib/http/errors/thrown.js";
import { queryOf } from "../../../lib/http/url.js";
import { splitAtEquals } from "./cookies.js";
import type { Finding, Place } from "./outcome.js";

const NAMES =
  "passw(?:or)?d|passphrase|(?<![a-z])(?:pwd|pass)(?![a-z])|secret|token|authorization|(?:api|private|access)[-_]?key|credential|jwt|csrf|xsrf|session[-_]?id";
const IS_SECRET = new RegExp(`${NAMES}|^header (?:cookie|x-auth)`, "i");
const QUOTE = `(?:["']|&quot;|&#3[49];)`;
const VALUE = String.raw`(?:"[^"\\]*(?:\\.[^"\\]*)*"|'[^']*'|${QUOTE}?(?:Bearer |Basic )?[^\s&"'<>,;]+)`;
const IN_TEXT = new RegExp(
  [
    // Such a name and then its value: in JSON, a query string, a script or XML, or in an attribute later in the same tag.
    String.raw`((?:${NAMES})[\w-]{0,40}(?:>|${QUOTE}?(?:\s{0,9}(?:[:=]|%3D)\s{0,9}|\s[^<>]{0,200}?\b(?:value|content)=)))${VALUE}`,
    // An attribute that comes before the name.
    String.raw`(?<=\b(?:value|content)=["'])[^"'<>]{1,2000}(?=["'][^<>]{0,200}?\bname=["']?[\w-]{0,40}?(?:${NAMES}))`,
    // The password in a URL, and a JWT.
    String.raw`(?<=://[^\s/:@]{0,100}:)[^\s/@]{1,200}(?=@)`,
    String.raw`\beyJ[\w-]{6,2000}\.[\w-]+\.[\w-]*`,
  ].join("|"),
  "gi",
);

export const HIDDEN = "(hidden)";

const SECRET_PARAMETER = /(?:^|[_-])(?:key|code|auth|sig|signature|sid|otp)$/i;
const SECRET_HEADER = /(?:^|-|api)key$|signature|hmac/;

/**
 * Whether the value at a mismatch's `at` is secret. Everything under a secret name is, except times and booleans. A
 * table's name, such as `tokens`, makes nothing secret.
 */
export function isSecretAt(at: string, value: unknown): boolean {
  const isPlain =
    typeof value === "boolean" || (typeof value === "string" && /^\d{4}-\d\d-\d\d[T ][\d:.Z+]+$/.test(value));
  return value !== undefined && value !== null && !isPlain && isSecretName(at.replace(/^(?:state|stub)\.[^.[]*/, ""));
}

export function isSecretName(name: string): boolean {
  return IS_SECRET.test(name);
}

/**
 * Returns the text without its secrets, and the adjusted offset. An offset inside a secret moves to the secret's name.
 */
export function hideInText([text, offset]: Place): Place {
  let moved = offset;
  const hidden = text.replace(IN_TEXT, (whole: string, name: string | undefined, at: number) => {
    const replacement = (name ?? "") + HIDDEN;
    if (at + whole.length <= offset) moved += replacement.length - whole.length;
    else if (at < offset) moved -= offset - at;
    return replacement;
  });
  return [hidden, moved];
}

/**
 * Copies a JSON value without its secrets. `name` is where it was found, and `hideMore` is called with each string in
 * it.
 */
export function hideSecrets(value: unknown, name: string, hideMore = (text: string): string => text): unknown {
  if (isSecretAt(name, value)) return HIDDEN;
  if (typeof value === "string") return hideInText([hideMore(value), 0])[0];
  if (Array.isArray(value)) return value.map((item) => hideSecrets(item, "", hideMore));
  if (typeof value !== "object" || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [hideMore(key), hideSecrets(item, key, hideMore)]),
  );
}

export function isSecretParameter(name: string): boolean {
  return isSecretName(name) || SECRET_PARAMETER.test(name);
}

/** Takes a name in lower case. */
export function isSecretHeader(name: string): boolean {
  return isSecretName(`header ${name}`) || (SECRET_HEADER.test(name) && !/idempotency|websocket/.test(name));
}

export class Secrets {
  readonly #values = new Set<string>();

  /** A short or common word, as in `theme=dark` or the password "password", is ordinary text as well, so it is left out. */
  add(value: string): void {
    const decoded = decode(value.replace(/^"|"$/g, ""));
    // A signed cookie contains the session id, which a store keeps unsigned.
    const sessionId = /^s:(.+)\.[^.]+$/.exec(decoded)?.[1] ?? "";
    for (const form of [value, decoded, encodeURIComponent(Buffer.from(value).toString()), sessionId]) {
      if (form.length >= 6 && !/^(?:[A-Z]?[a-z]{1,11}|[a-z]{2}-[A-Z]{2})$/.test(form)) this.#values.add(form);
    }
  }

  noteRequest(url: string, headers: Readonly<Record<string, string | string[] | undefined>>): void {
    for (const [name, value] of new URLSearchParams(queryOf(url))) if (isSecretParameter(name)) this.add(value);
    for (const [name, given = ""] of Object.entries(headers)) {
      const value = String(given);
      if (name === "cookie") this.noteCookies(value.split(";"));
      else if (isSecretHeader(name)) this.add(value.replace(/^(?:Bearer|Basic|Token) /i, ""));
      if (/^Basic /i.test(value)) this.add(`${Buffer.from(value.slice(6), "base64")}`.replace(/^[^:]*:/, ""));
    }
  }

  /** Takes `name=value` pairs, or lines of `Set-Cookie`. */
  noteCookies(lines: readonly string[]): void {
    for (const line of lines) this.add(splitAtEquals(line.split(";", 1)[0] as string)[1]);
  }

  hideInText(text: string): string {
    return hideInText([this.#hideValues(text), 0])[0];
  }

  hideInUrl(url: string): string {
    const isToken = (segment: string): boolean =>
      segment.length >= 32 && !/^[\da-f]{8}-[\da-f-]{27}$|^[a-z-]+$/i.test(segment);
    const [path = "", query] = url.split(/\?(.*)/s);
    const segments = path.split("/").map((segment) => (isToken(segment) ? HIDDEN : segment));
    const pairs = query?.split("&").map((pair) => {
      const [name, value] = splitAtEquals(pair);
      return value && isSecretParameter(decode(name)) ? `${name}=${HIDDEN}` : pair;
    });
    return this.hideInText(segments.join("/") + (pairs ? `?${pairs.join("&")}` : ""));
  }

  hideInFinding({ at, legacy, ratpack, partsAt }: Finding): Finding {
    const isSecret = (value: unknown): boolean =>
      at.startsWith("header ")
        ? value !== undefined && isSecretHeader(at.slice("header ".length))
        : isSecretAt(at, value);
    if (/^header (?:content-)?location$/.test(at)) {
      const [was, is] = [legacy, ratpack].map((url) => url && this.hideInUrl(String(url)));
      return { at, legacy: was, ratpack: is };
    }
    // The comparer has left out the values of cookies.
    const hide = (value: unknown): unknown =>
      at === "header set-cookie" ? value : isSecret(value) ? HIDDEN : this.#hideDeeply(value);
    const hideAround = ([text, offset]: Place): Place => {
      const [start, whole] = [this.#hideValues(text.slice(0, offset)), this.#hideValues(text)];
      return [whole, whole.startsWith(start) ? start.length : 0];
    };
    return {
      at: this.hideInText(at),
      legacy: hide(legacy),
      ratpack: hide(ratpack),
      partsAt:
        partsAt && !isSecret(legacy) && !isSecret(ratpack)
          ? [hideAround(partsAt[0]), hideAround(partsAt[1])]
          : undefined,
    };
  }

  #hideValues(text: string): string {
    const present = [...this.#values].filter((value) => text.includes(value)).sort((a, b) => b.length - a.length);
    return present.reduce((rest, value) => rest.replaceAll(value, HIDDEN), text);
  }

  #hideDeeply(value: unknown): unknown {
    if (value instanceof Error) return this.#hideInError(value);
    return hideSecrets(value, "", (text) => this.#hideValues(text));
  }

  /** Copies only the error's primitive fields. Others may hold a whole request, as in the errors of HTTP clients. */
  #hideInError(error: Error): Error {
    const copy = Object.setPrototypeOf(new Error(this.hideInText(String(error.message))), Object.getPrototypeOf(error));
    const fields = Object.entries(error).filter(
      ([, value]) => typeof value !== "object" && typeof value !== "function",
    );
    const all = {
      ...(this.#hideDeeply(Object.fromEntries(fields)) as object),
      name: error.name,
      ...(error instanceof DOMException && { code: error.code }),
    };
    for (const [key, value] of Object.entries({ ...all, stack: this.hideInText(String(error.stack)) }))
      Object.defineProperty(copy, key, {
        value,
        configurable: true,
        writable: true,
        enumerable: Object.keys(error).includes(key),
      });
    return copy;
  }
}

export function decode(text: string): string {
  return attempt(() => decodeURIComponent(text)) ?? text;
}
