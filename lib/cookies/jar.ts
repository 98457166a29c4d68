// The cookies that a test's client keeps. It sends secure ones too, since a test has no TLS.
import { cookie } from "./libraries.js";

interface Kept {
  readonly name: string;
  readonly value: string;
  readonly host: string;
  readonly hasSubdomains: boolean;
  readonly path: string;
  readonly expires: number;
}

export class CookieJar {
  readonly #kept = new Map<string, Kept>();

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

  /** As `name=value`, those with the longest paths first. */
  pairsFor({ hostname, pathname }: URL): string[] {
    const isFor = ({ host, hasSubdomains, path, expires }: Kept): boolean =>
      expires > Date.now() &&
      (hostname === host || (hasSubdomains && hostname.endsWith(`.${host}`))) &&
      `${pathname}/`.startsWith(path.replace(/\/?$/, "/"));
    return [...this.#kept.values()]
      .filter(isFor)
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => `${name}=${value}`);
  }
}
