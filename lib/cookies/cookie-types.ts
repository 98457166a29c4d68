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
  /** The text of a cookie of the request. With `signed`, only if one of the app's `secrets` signed it. */
  get(name: string, options?: { signed?: boolean | undefined; json?: false }): string | undefined;
  /** The value of a cookie that was set to an object or an array, here or by Express. */
  get(name: string, options: { signed?: boolean | undefined; json: true }): unknown;
  /** The cookie goes out with whichever response is sent, errors included. An object is stored as JSON. */
  set(name: string, value: string | number | boolean | object, options?: CookieOptions): void;
  /** Has the browser drop a cookie. Give the `path` and `domain` that it was set with. */
  delete(name: string, options?: CookieOptions): void;
}
