// What the bridges know of Express and Koa without loading either: how to recognize their apps, steps and error pages.

import type { Home, Step } from "../../lib/bridge.js";
import type { HeaderStore } from "../../lib/http/headers/headers.js";

/** Express and Connect middleware are one kind: `(req, res, next)`. */
export type Framework = "connect" | "koa";

/** A step that runs code of one of these frameworks. */
export interface FrameworkStep extends Step {
  readonly framework: Framework;
}

/** A home app, which can also have its own middleware run as steps. */
export interface FrameworkHome extends Home {
  /** With `writesPage`, a miss or an error that comes out of them gets the app's own page. */
  stepsOf(middleware: readonly object[], writesPage: boolean): Step[];
}

/** Predicates for `chain.allowOnly`. */
export const IS_STEP_OF: Record<Framework, (step: Step) => boolean> = {
  connect: (step) => (step as Partial<FrameworkStep>).framework === "connect",
  koa: (step) => (step as Partial<FrameworkStep>).framework === "koa",
};

/** The headers that Express's own page for a miss or an error sets for itself, beside those of its body. */
export const EXPRESS_PAGE_HEADERS = ["content-security-policy", "x-content-type-options"];

/** Names a bridged link in error messages. */
export function describeBridged(middleware: { name: string } | undefined): string {
  return middleware?.name ? `The bridged link "${middleware.name}"` : "A bridged link";
}

/**
 * What to throw when the `require` of an optional peer fails. That `require` has to be inside a `try`,
 * which is how a bundler knows that the package may be absent.
 */
export function missingPeer(cause: unknown, entry: string, name: string, versions: string): unknown {
  const { code, message } = cause as NodeJS.ErrnoException;
  if (code !== "MODULE_NOT_FOUND" || !message.includes(`'${name}'`)) return cause;
  return new Error(`ratpack-ts/${entry} needs ${name} ${versions}. Install it with: npm install ${name}`, { cause });
}

/** Whether these are the headers of that page. */
export function isExpressPage(headers: HeaderStore): boolean {
  const type = String(headers.getHeader("content-type"));
  // Express 4.16 says 'self'.
  return (
    /^default-src '(?:none|self)'$/.test(String(headers.getHeader("content-security-policy"))) &&
    type.startsWith("text/html")
  );
}

/** `App` is the type that the caller has for one. */
export function isExpressApp<App extends object = object>(value: unknown): value is App {
  return typeof value === "function" && "handle" in value && "set" in value && "request" in value;
}

export function isKoaApp<App extends object = object>(value: unknown): value is App {
  return typeof value === "object" && value !== null && "createContext" in value && "middleware" in value;
}
