// Keeps credentials out of what is printed or logged. They are known by their names.
import type { Place } from "./outcome.js";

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

/**
 * Takes a mismatch's `at`. All under a secret's name is secret, but for times and flags. A table's name, such as `tokens`,
 * makes nothing secret.
 */
export function isSecretAt(at: string, value: unknown): boolean {
  const isPlain =
    typeof value === "boolean" || (typeof value === "string" && /^\d{4}-\d\d-\d\d[T ][\d:.Z+]+$/.test(value));
  return value !== undefined && value !== null && !isPlain && isSecretName(at.replace(/^(?:state|stub)\.[^.[]*/, ""));
}

export function isSecretName(name: string): boolean {
  return IS_SECRET.test(name);
}

/** The text without its secrets, and the same place in it. A place inside a secret moves to the name of that. */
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

/** A copy of a JSON value without its secrets. `name` is where it was found, and `hideMore` gets each text in it. */
export function hideSecrets(value: unknown, name: string, hideMore = (text: string): string => text): unknown {
  if (isSecretAt(name, value)) return HIDDEN;
  if (typeof value === "string") return hideInText([hideMore(value), 0])[0];
  if (Array.isArray(value)) return value.map((item) => hideSecrets(item, "", hideMore));
  if (typeof value !== "object" || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [hideMore(key), hideSecrets(item, key, hideMore)]),
  );
}
