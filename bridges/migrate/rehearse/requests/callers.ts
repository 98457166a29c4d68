// Who is who in a recording. A caller is known by the credentials in its headers or query, or else by the line of cookies that it
// was given.

import { pathOf } from "../../../../lib/http/url.js";
import { readSetCookies } from "../../compare/cookies.js";
import { isSecretHeader, isSecretParameter } from "../../compare/secrets.js";
import type { Recorded, Request } from "../har.js";
import { changeFields, type Field, listFields, parseCookies } from "./fields.js";
import { asRead, listIssued } from "./issued.js";

export interface Caller {
  /** Such as `the caller of POST /login (request 3)`. */
  readonly name: string;
  /** Its credentials in headers and in the query. */
  readonly keys: readonly Field[];
  /** Its latest, in the recording's values. */
  readonly cookies: Map<string, string>;
  csrfToken: string | undefined;
  /** Whether it has had a new cookie since that token was last seen, as after a sign-in that starts a new session. */
  mayHaveStaleToken: boolean;
}

const isCsrfName = (name: string): boolean => /csrf|xsrf/i.test(name);

export function isCsrfToken({ place, name }: Field): boolean {
  return ["header", "query", "body"].includes(place) && isCsrfName(name);
}

export function isCredential({ place, name }: Field): boolean {
  if (place === "cookie") return true;
  if (isCsrfName(name)) return false;
  if (place === "header") return isSecretHeader(name) && name !== "postman-token";
  return place === "query" ? isSecretParameter(name) : place === "body" && /token$|api[-_]?key|signature/i.test(name);
}

export function isPassword({ place, name }: Field): boolean {
  return place === "body" && /passw|passphrase|(?<![a-z])(?:pwd|pass)(?![a-z])/i.test(name);
}

/** The request with this caller's credentials in place of its own. Those in its body stay. */
export function asCaller(request: Request, { keys, cookies, csrfToken }: Caller): Request {
  const bare = changeFields(request, (field) =>
    isCredential(field) && field.place !== "body"
      ? undefined
      : isCsrfToken(field)
        ? (csrfToken ?? field.value)
        : field.value,
  );
  const pairsIn = (wanted: string): [string, string][] =>
    keys.filter(({ place }) => place === wanted).map(({ name, value }) => [name, value]);
  const query = String(new URLSearchParams(pairsIn("query")));
  const cookie = [...cookies].map((pair) => pair.join("=")).join("; ");
  return {
    ...bare,
    url: query ? `${bare.url}${bare.url.endsWith("?") ? "" : bare.url.includes("?") ? "&" : "?"}${query}` : bare.url,
    headers: { ...bare.headers, ...Object.fromEntries(pairsIn("header")), ...(cookie && { cookie }) },
  };
}

export class Callers {
  /** The one that spoke last is last. */
  readonly recent = new Set<Caller>();
  readonly #byKeys = new Map<string, Caller>();
  readonly #byCookie = new Map<string, Caller>();

  /** The sender of the recording's request at this index. Gives nothing for one that has no credentials. */
  find(request: Request, index: number): Caller | undefined {
    const keys = listFields(request).filter(
      (field) => ["header", "query"].includes(field.place) && isCredential(field),
    );
    // Several callers may have `theme=dark`. The longest cookie is the likeliest to be one caller's own.
    const [longest] = parseCookies(request.headers.cookie).sort((a, b) => b[1].length - a[1].length);
    const [known, key] =
      keys.length > 0
        ? [this.#byKeys, String(keys.map(({ value }) => value).sort())]
        : [this.#byCookie, longest?.join("=")];
    if (key !== undefined && !known.has(key)) known.set(key, makeCaller(request, index, keys));
    return key === undefined ? undefined : known.get(key);
  }

  /** Takes in what a request and its response show of their caller, and returns that. */
  note({ request, response }: Pick<Recorded, "request" | "response">, index: number): Caller | undefined {
    const set = readSetCookies({ headers: response.headers, time: 0 });
    const caller = this.find(request, index) ?? (set.length > 0 ? makeCaller(request, index, []) : undefined);
    if (!caller) return undefined;
    const hasNewCookie = set.some(({ name, value }) => caller.cookies.get(name) !== value);
    for (const [name, value] of [
      ...parseCookies(request.headers.cookie),
      ...set.map((one) => [one.name, one.value] as const),
    ]) {
      if (value === "") caller.cookies.delete(name);
      else caller.cookies.set(name, value);
      if (!this.#byCookie.has(`${name}=${value}`)) this.#byCookie.set(`${name}=${value}`, caller);
    }
    // The latest that it was shown, or else sent. A cookie counts only if it is the token itself, and not its secret.
    const sent = listFields(request).find(isCsrfToken)?.value;
    const inCookie = set.find(({ name, value }) => /xsrf|csrf.?token/i.test(name) && value)?.value;
    const shown = [...listIssued(response).values()].findLast(
      ({ name, value }) => isCsrfName(name) && value.length >= 8,
    )?.value;
    const given = shown ?? (inCookie && asRead(inCookie));
    caller.csrfToken = given ?? sent ?? caller.csrfToken;
    caller.mayHaveStaleToken =
      caller.csrfToken !== undefined && !given && (hasNewCookie || (!sent && caller.mayHaveStaleToken));
    this.recent.delete(caller);
    this.recent.add(caller);
    return caller;
  }
}

export function makeCaller({ method, url }: Request, index: number, keys: readonly Field[]): Caller {
  return {
    name: `the caller of ${method} ${pathOf(url)} (request ${index + 1})`,
    keys,
    cookies: new Map(),
    csrfToken: undefined,
    mayHaveStaleToken: false,
  };
}
