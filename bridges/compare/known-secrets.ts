// Hides credentials by their values, wherever those turn up, as well as by their names.
import { attempt } from "../../lib/errors/thrown.js";
import { queryOf } from "../../lib/url/target.js";
import { splitAtEquals } from "./cookies.js";
import type { Finding, Place } from "./outcome.js";
import { HIDDEN, hideInText, hideSecrets, isSecretAt, isSecretName } from "./secrets.js";

const SECRET_PARAMETER = /(?:^|[_-])(?:key|code|auth|sig|signature|sid|otp)$/i;
const SECRET_HEADER = /(?:^|-|api)key$|signature|hmac/;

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
    // A signed cookie has its session's id in it, which a store has by itself.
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

  /** Of its own fields only the plain ones are kept. Others may hold a whole request, as those of HTTP clients do. */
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
