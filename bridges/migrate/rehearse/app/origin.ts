// Tells whose code is running: the service's, or a package's.
import { join, sep } from "node:path";
import { pathToFileURL } from "node:url";

const OWN_FOLDER = pathToFileURL(join(__dirname, "../../../../")).href;

/** V8 names a CommonJS script by its path, and a module by its URL. */
export function toUrl(script: string): string {
  return script.startsWith(sep) ? pathToFileURL(script).href : script;
}

export function isOfService(url: string): boolean {
  return url.startsWith("file:") && !url.includes("/node_modules/") && !url.startsWith(OWN_FOLDER);
}

/** The first script that is not Node's own, among the `depth` calls that led to `called`. It is empty if there is none. */
export function callingScript(called: (...args: never) => unknown, depth: number): string {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  Object.assign(Error, { prepareStackTrace: (_error: unknown, sites: unknown) => sites, stackTraceLimit: depth });
  Error.captureStackTrace(holder, called);
  const script = holder.stack?.map((site) => site.getFileName()).find((name) => name && !name.startsWith("node:"));
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return script ?? "";
}
