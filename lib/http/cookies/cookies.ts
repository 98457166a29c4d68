// `ctx.cookies`: reads the request's cookies, and sets the response's.

import type { IncomingMessage, ServerResponse } from "node:http";
import { attempt } from "../errors/thrown.js";
import { headerLines } from "../headers/headers.js";
import { cookie, decodeJson, decodeText, sign, toStored, verify } from "./cookie-value.js";

/** The parts of a request's context that cookies need. */
interface Owner {
  readonly req: { readonly raw: IncomingMessage; readonly protocol: string };
  readonly raw: ServerResponse;
  readonly scope: { readonly options: { readonly secrets: readonly string[] | undefined } };
}

/** Only a cookie that is asked for is decoded. */
const UNDECODED = { decode: (sent: string): string => sent };

/** How a cookie is set. These are the options of Express's `res.cookie`, with safer defaults. */
export interface CookieOptions {
  /** For how many milliseconds the browser keeps it. Without this or `expires`, until the browser is closed. */
  maxAge?: number | undefined;
  expires?: Date | undefined;
  /** `"/"` by default. */
  path?: string | undefined;
  domain?: string | undefined;
  /** Whether it is hidden from the page's scripts. On by default. */
  httpOnly?: boolean | undefined;
  /** Whether it is only for HTTPS. On by default over HTTPS, and wherever browsers would refuse the cookie without it. */
  secure?: boolean | undefined;
  /** `"lax"` by default. `true` is `"strict"`, and `false` leaves the attribute out. */
  sameSite?: "lax" | "strict" | "none" | boolean | undefined;
  partitioned?: boolean | undefined;
  priority?: "low" | "medium" | "high" | undefined;
  /** Whether it is signed, with the first of the app's `secrets`. The client can still read it. */
  signed?: boolean | undefined;
  /** `encodeURIComponent` by default. */
  encode?: ((value: string) => string) | undefined;
}

/**
 * The cookies that the client sent, and those that it is to be sent.
 * @example
 * app.post("/theme/:name", ({ cookies, params }) => {
 *   const before = cookies.get("theme") ?? "light";
 *   cookies.set("theme", params.name, { maxAge: 86_400_000 });
 *   return { before };
 * });
 */
export interface Cookies {
  /**
   * Returns a request cookie as text, or `undefined`. With `signed`, one of the app's `secrets` must have signed it.
   */
  get(name: string, options?: { signed?: boolean | undefined; json?: false }): string | undefined;
  /** Returns the value of a cookie that was set to an object or an array, by ratpack or by Express. */
  get(name: string, options: { signed?: boolean | undefined; json: true }): unknown;
  /** Sets a cookie on whichever response is sent, errors included. An object is stored as JSON. */
  set(name: string, value: string | number | boolean | object, options?: CookieOptions): void;
  /** Tells the browser to delete a cookie. Pass the `path` and `domain` that it was set with. */
  delete(name: string, options?: CookieOptions): void;
}

export class RequestCookies implements Cookies {
  readonly #owner: Owner;
  /** The parsed cookies and the header that they came from, since middleware may replace the header. */
  #parsed: { header: string; values: Record<string, string | undefined> } | undefined;

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  get(name: string, options?: { signed?: boolean | undefined; json?: false }): string | undefined;
  get(name: string, options: { signed?: boolean | undefined; json: true }): unknown;
  get(name: string, { signed, json }: { signed?: boolean | undefined; json?: boolean } = {}): unknown {
    const sent = this.#sent(name);
    const stored = signed ? verify(sent ?? "", this.#secrets()) : sent;
    if (stored === undefined) return undefined;
    return json ? decodeJson(stored) : decodeText(stored);
  }

  set(name: string, value: string | number | boolean | object, options: CookieOptions = {}): void {
    if (!["string", "number", "boolean", "object"].includes(typeof value)) {
      throw new TypeError(`A cookie cannot have a value of type ${typeof value}. To remove one, use cookies.delete.`);
    }
    const stored = toStored(value);
    this.#send(name, options.signed ? sign(stored, this.#secrets()) : stored, options);
  }

  delete(name: string, options: CookieOptions = {}): void {
    this.#send(name, "", { ...options, maxAge: undefined, expires: new Date(0) });
  }

  #sent(name: string): string | undefined {
    const header = this.#owner.req.raw.headers.cookie;
    if (!header) return undefined;
    if (this.#parsed?.header !== header) this.#parsed = { header, values: cookie().parse(header, UNDECODED) };
    const sent = this.#parsed.values[name];
    return sent && decode(sent);
  }

  #send(name: string, value: string, options: CookieOptions): void {
    if (typeof name !== "string") throw new TypeError(`A cookie's name must be text, not of type ${typeof name}`);
    const { req, raw } = this.#owner;
    const attributes = attributesOf(name, options, req.protocol === "https");
    const line = cookie().serialize(name, value, attributes);
    const fault = whyDropped(name, line, attributes);
    if (fault) throw new TypeError(`Browsers would drop the cookie ${name}: ${fault}`);
    // The last line wins in a browser. An identical earlier line is removed, or it would take this one's place when
    // headers are merged.
    raw.setHeader("Set-Cookie", [...headerLines(raw, "set-cookie").filter((other) => other !== line), line]);
  }

  /** Looked up at each call, since the request may have entered an app with other secrets. */
  #secrets(): readonly string[] {
    const { secrets } = this.#owner.scope.options;
    if (secrets) return secrets;
    throw new TypeError("A signed cookie needs the app option secrets: new App({ secrets: [secret] })");
  }
}

/** Decodes a value as cookie-parser does. Surrounding quotes are not part of it. */
function decode(sent: string): string {
  const value = sent.length > 1 && sent.startsWith('"') && sent.endsWith('"') ? sent.slice(1, -1) : sent;
  return attempt(() => decodeURIComponent(value)) ?? value;
}

/** Browsers ignore such a cookie unless it is Secure, even when it is being deleted. */
function needsSecure(name: string, { sameSite, partitioned }: CookieOptions): boolean | undefined {
  return /^__(host|secure)-/i.test(name) || /^none$/i.test(String(sameSite)) || partitioned;
}

function whyDropped(name: string, line: string, attributes: CookieOptions): string | undefined {
  if (/^__host-/i.test(name) && (attributes.path !== "/" || attributes.domain))
    return 'with this prefix it must have the path "/" and no domain';
  if (needsSecure(name, attributes) && !attributes.secure) return "it must be secure";
  return (line.split(";", 1)[0] as string).length > 4097 ? "its name and value have more than 4096 bytes" : undefined;
}

function attributesOf(name: string, options: CookieOptions, isHttps: boolean): CookieOptions {
  const { path, httpOnly, sameSite, secure } = options;
  // `maxAge` often comes from an environment variable, as a string.
  const maxAge =
    typeof options.maxAge === "string" && /\d/.test(options.maxAge) ? Number(options.maxAge) : options.maxAge;
  const attributes = {
    ...options,
    path: path ?? "/",
    httpOnly: httpOnly ?? true,
    sameSite: sameSite ?? "lax",
    secure: secure ?? (isHttps || needsSecure(name, options)),
  };
  if (maxAge === undefined || maxAge === null) return { ...attributes, maxAge: undefined };
  if (!Number.isFinite(maxAge)) {
    throw new TypeError(`maxAge must be a number of milliseconds, such as 60_000, not ${String(options.maxAge)}`);
  }
  return { ...attributes, maxAge: Math.floor(maxAge / 1000), expires: new Date(Date.now() + maxAge) };
}
