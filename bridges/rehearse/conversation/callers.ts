// Who is who in a recording. A caller is known by the credentials in its headers, or else by the line of cookies that it
// was given.
import { readSetCookies } from "../../compare/cookies.js";
import type { Recorded, Request } from "../har.js";
import { type Field, listFields, parseCookies } from "./fields.js";
import { asRead, listIssued } from "./issued.js";

export interface Caller {
  /** Such as `the caller of POST /login (request 3)`. */
  readonly name: string;
  /** Its credentials but for cookies. */
  readonly headers: Readonly<Record<string, string>>;
  /** Its latest, in the recording's values. */
  readonly cookies: Map<string, string>;
  csrfToken: string | undefined;
}

const isCsrfName = (name: string): boolean => /csrf|xsrf/i.test(name);

export function isCsrfToken({ place, name }: Field): boolean {
  return place !== "cookie" && place !== "path" && isCsrfName(name);
}

export function isCredential({ place, name }: Field): boolean {
  if (place !== "header") return place === "cookie";
  return /^authorization$|token|(?:^|-|api)key$/.test(name) && !isCsrfName(name) && !/idempotency|websocket/.test(name);
}

export class Callers {
  /** The one that spoke last is last. */
  readonly recent = new Set<Caller>();
  readonly #byHeaders = new Map<string, Caller>();
  readonly #byCookie = new Map<string, Caller>();

  /** The sender of the recording's request at this index. Gives nothing for one that has no credentials. */
  find(request: Request, index: number): Caller | undefined {
    const headers = Object.entries(request.headers).filter(([name, value]) =>
      isCredential({ place: "header", name, value }),
    );
    // Several callers may have `theme=dark`. The longest cookie is the likeliest to be one caller's own.
    const [longest] = parseCookies(request.headers.cookie).sort((a, b) => b[1].length - a[1].length);
    const [known, key] =
      headers.length > 0 ? [this.#byHeaders, String(headers.sort())] : [this.#byCookie, longest?.join("=")];
    if (key !== undefined && !known.has(key)) known.set(key, makeCaller(request, index, Object.fromEntries(headers)));
    return key === undefined ? undefined : known.get(key);
  }

  /** Takes in what a request and its response show of their caller. */
  note({ request, response }: Recorded, index: number): void {
    const set = readSetCookies({ headers: response.headers, time: 0 });
    const caller = this.find(request, index) ?? (set.length > 0 ? makeCaller(request, index, {}) : undefined);
    if (!caller) return;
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
    caller.csrfToken = shown ?? (inCookie && asRead(inCookie)) ?? sent ?? caller.csrfToken;
    this.recent.delete(caller);
    this.recent.add(caller);
  }
}

function makeCaller({ method, url }: Request, index: number, headers: Record<string, string>): Caller {
  return {
    name: `the caller of ${method} ${url.split("?")[0]} (request ${index + 1})`,
    headers,
    cookies: new Map(),
    csrfToken: undefined,
  };
}
