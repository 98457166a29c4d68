// Hides credentials in all that the command prints: by their names, and wherever else the same values turn up.
import { readSetCookies } from "../../compare/cookies.js";
import { isNumber } from "../../compare/exact-json.js";
import type { Finding, Place } from "../../compare/outcome.js";
import { HIDDEN, hideInText, hideSecrets, isSecretName } from "../../compare/secrets.js";
import { isCredential } from "../conversation/callers.js";
import { changeUrl, listFields } from "../conversation/fields.js";
import { asRead, listIssued } from "../conversation/issued.js";
import type { Request, Response } from "../har.js";

/** A shorter value, such as that of `theme=dark`, is too likely to be ordinary text as well. */
const MIN_LENGTH = 6;
/** For a value that its name shows to be a password or the like. */
const MIN_NAMED_LENGTH = 4;

export class Secrets {
  readonly #values = new Set<string>();

  noteRequest(request: Request): void {
    for (const field of listFields(request)) {
      const isSecret = isCredential(field) || (field.place !== "path" && isSecretName(field.name));
      if (!isSecret) continue;
      const value = field.value.replace(/^(?:Bearer|Basic|Token) /i, "");
      this.#add(value, isCredential(field) ? MIN_LENGTH : MIN_NAMED_LENGTH);
      if (/^Basic /i.test(field.value))
        this.#add(
          Buffer.from(value, "base64")
            .toString("latin1")
            .replace(/^[^:]*:/, ""),
          MIN_NAMED_LENGTH,
        );
    }
  }

  noteResponse(response: Response): void {
    for (const { value } of readSetCookies({ headers: response.headers, time: 0 })) this.#add(value);
    for (const { name, value } of listIssued(response).values())
      if (isSecretName(name) && !/\s/.test(value)) this.#add(value);
  }

  hideInText(text: string): string {
    return hideInText([this.#hideValues(text), 0])[0];
  }

  hideInUrl(url: string): string {
    const isSecret = (name: string): boolean =>
      isSecretName(name) || /(?:^|[_-])(?:key|code|auth|sig|signature|sid|otp)$/i.test(name);
    const isToken = (segment: string): boolean =>
      segment.length >= 32 && !/^[\da-f]{8}-[\da-f-]{27}$|^[a-z-]+$/i.test(segment);
    return this.hideInText(
      changeUrl(url, ({ place, name, value }) =>
        (place === "query" ? isSecret(name) : isToken(value)) ? HIDDEN : value,
      ),
    );
  }

  /** The same finding with no secrets, and with values that JSON can hold. */
  hideInFinding({ at, legacy, ratpack, partsAt }: Finding): Finding {
    const isCookie = at === "header set-cookie";
    const toShown = (value: unknown): unknown => (isCookie ? value : this.#hideDeeply(hideSecrets(toPlain(value), at)));
    const hideAround = ([text, offset]: Place): Place => {
      const start = this.#hideValues(text.slice(0, offset));
      const whole = this.#hideValues(text);
      return [whole, whole.startsWith(start) ? start.length : 0];
    };
    return {
      at: this.hideInText(at),
      legacy: toShown(legacy),
      ratpack: toShown(ratpack),
      partsAt: partsAt && [hideAround(partsAt[0]), hideAround(partsAt[1])],
    };
  }

  #add(value: string, minLength = MIN_LENGTH): void {
    // A signed cookie has its session's id in it, which a store has by itself.
    const forms = [
      value,
      encodeURIComponent(Buffer.from(value).toString()),
      asRead(value),
      /^s:(.+)\.[^.]+$/.exec(asRead(value))?.[1] ?? "",
    ];
    for (const form of forms) if (form.length >= minLength) this.#values.add(form);
  }

  #hideValues(text: string): string {
    const present = [...this.#values].filter((value) => text.includes(value)).sort((a, b) => b.length - a.length);
    return present.reduce((rest, value) => rest.replaceAll(value, HIDDEN), text);
  }

  #hideDeeply(value: unknown): unknown {
    if (typeof value === "string") return this.#hideValues(value);
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map((item) => this.#hideDeeply(item));
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [this.#hideValues(key), this.#hideDeeply(item)]),
    );
  }
}

function toPlain(value: unknown): unknown {
  if (value instanceof Error) return value.message;
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  const text = JSON.stringify(value, (_key, item) =>
    isNumber(item) && typeof item !== "number" ? String(item) : item,
  );
  return text === undefined ? undefined : JSON.parse(text);
}
