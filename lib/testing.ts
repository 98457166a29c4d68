// `TestApp`, an in-process HTTP client for tests, and its cookie jar.

import type { App } from "./core/app/app.js";
import { bodyKind } from "./http/body/kinds.js";
import { cookie } from "./http/cookies/cookie-value.js";

type HeadersInit = ConstructorParameters<typeof Headers>[0];

const ORIGIN = "http://localhost";

interface StoredCookie {
  readonly name: string;
  readonly value: string;
  readonly host: string;
  readonly hasSubdomains: boolean;
  readonly path: string;
  readonly expires: number;
}

/**
 * Sends requests to an app without opening a port, from the address 127.0.0.1. A body is anything that a web
 * `Request` takes; any other object or array is sent as JSON.
 * @example
 * const response = await new TestApp(app).withHeaders({ "x-token": "7" }).post("/users", { name: "erik" });
 */
export class TestApp {
  readonly #app: Pick<App, "fetch">;
  #headers = new Headers();
  #jar: CookieJar | undefined;

  constructor(app: Pick<App, "fetch">) {
    this.#app = app;
  }

  /** Returns a new `TestApp` that also sends these headers. This one is not changed. */
  withHeaders(headers: HeadersInit): TestApp {
    const test = new TestApp(this.#app);
    test.#headers = merged(this.#headers, new Headers(headers));
    test.#jar = this.#jar;
    return test;
  }

  /** Returns a new `TestApp` that stores the cookies it receives and sends them back. It starts with none. */
  withCookies(): TestApp {
    const test = this.withHeaders({});
    test.#jar = new CookieJar();
    return test;
  }

  /** Sends a GET. */
  get(path: string): Promise<Response> {
    return this.#send("GET", path);
  }

  /** Sends a HEAD. */
  head(path: string): Promise<Response> {
    return this.#send("HEAD", path);
  }

  /** Sends an OPTIONS. */
  options(path: string): Promise<Response> {
    return this.#send("OPTIONS", path);
  }

  /** Sends a TRACE. */
  trace(path: string): Promise<Response> {
    return this.#fetch(new Request(absoluteUrl(path)), "TRACE");
  }

  /** Sends a POST. */
  post(path: string, body?: unknown): Promise<Response> {
    return this.#send("POST", path, body);
  }

  /** Sends a PUT. */
  put(path: string, body?: unknown): Promise<Response> {
    return this.#send("PUT", path, body);
  }

  /** Sends a PATCH. */
  patch(path: string, body?: unknown): Promise<Response> {
    return this.#send("PATCH", path, body);
  }

  /** Sends a DELETE. */
  delete(path: string, body?: unknown): Promise<Response> {
    return this.#send("DELETE", path, body);
  }

  /** Sends any request. Its own headers override those of `withHeaders`. */
  dispatch(request: Request): Promise<Response> {
    return this.#fetch(request, request.method);
  }

  async #fetch(request: Request, method: string): Promise<Response> {
    const headers = merged(this.#headers, request.headers);
    const url = new URL(request.url);
    // `fetch` takes the host from the URL alone.
    if (headers.has("host")) Object.assign(url, { port: "", host: headers.get("host") });
    const cookies = [headers.get("cookie") ?? [], this.#jar?.pairsFor(url) ?? []].flat();
    if (cookies.length > 0) headers.set("cookie", cookies.join("; "));
    // A web Request cannot be made with the method TRACE, nor copied to another URL with its body whole.
    const sent = Object.defineProperties(new Request(request, { headers }), {
      method: { value: method },
      url: { value: url.href },
    });
    const response = await this.#app.fetch(sent, { ip: "127.0.0.1" });
    this.#jar?.keep(url, response.headers.getSetCookie());
    return response;
  }

  #send(method: string, path: string, value?: unknown): Promise<Response> {
    const headers = new Headers(this.#headers);
    const isJson = bodyKind(value) === "json" && !(value instanceof FormData || value instanceof URLSearchParams);
    if (isJson && !headers.has("content-type")) headers.set("content-type", "application/json");
    const body = (isJson ? JSON.stringify(value) : value) as RequestInit["body"];
    if (typeof body === "string" || body instanceof Uint8Array)
      headers.set("content-length", `${Buffer.byteLength(body)}`);
    return this.dispatch(new Request(absoluteUrl(path), { method, headers, body, duplex: "half" }));
  }
}

/** Joined as text, since a URL parser takes the start of `//a/b` for a host. */
function absoluteUrl(path: string): string {
  return path.startsWith("/") ? ORIGIN + path : path;
}

function merged(under: Headers, over: Headers): Headers {
  const headers = new Headers(under);
  for (const [name, value] of over) headers.set(name, value);
  return headers;
}

/** The cookies that a test's client keeps. It sends secure ones too, since a test has no TLS. */
class CookieJar {
  readonly #kept = new Map<string, StoredCookie>();

  keep(url: URL, lines: readonly string[]): void {
    for (const line of lines) {
      const {
        name,
        value = "",
        domain,
        path,
        maxAge,
        expires,
      } = cookie().parseSetCookie(line, { decode: (text) => text });
      const kept = {
        name,
        value,
        host: domain?.replace(/^\./, "").toLowerCase() ?? url.hostname,
        hasSubdomains: domain !== undefined,
        path: path?.startsWith("/") ? path : url.pathname.replace(/\/[^/]*$/, "") || "/",
        expires: maxAge === undefined ? (expires?.getTime() ?? Number.POSITIVE_INFINITY) : Date.now() + maxAge * 1000,
      };
      this.#kept.set(`${name};${kept.host};${kept.path}`, kept);
    }
  }

  /** Returns the cookies for a URL as `name=value`, longest path first. */
  pairsFor({ hostname, pathname }: URL): string[] {
    const isFor = ({ host, hasSubdomains, path, expires }: StoredCookie): boolean =>
      expires > Date.now() &&
      (hostname === host || (hasSubdomains && hostname.endsWith(`.${host}`))) &&
      `${pathname}/`.startsWith(path.replace(/\/?$/, "/"));
    return [...this.#kept.values()]
      .filter(isFor)
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => `${name}=${value}`);
  }
}
