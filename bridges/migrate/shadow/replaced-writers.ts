// An app may replace `writeHead`, `write` or `end` on a prototype, such as `app.response`. A shadow's response goes
// through those methods, but the old response is recorded before it reaches them. Their changes to its headers show on
// the real response.

import type { ServerResponse } from "node:http";
import { HeaderMap, type HeaderStore, headerLines } from "../../../lib/http/headers/headers.js";
import { replacesWriters, WRITERS } from "../../shared/replaced-writers.js";
import { classesForCopy } from "./copy-connection.js";

/**
 * Adds to `old` the headers that those methods set. If earlier middleware may have changed the response too, a header
 * is attributed to them only if the shadow's response has the same value.
 */
export function addHeadersFromPrototype(
  real: ServerResponse,
  old: HeaderStore,
  shadow: HeaderStore,
  hasEarlierMiddleware: boolean,
): void {
  if (!replacesWriters(classesForCopy(real).ServerResponse.prototype, WRITERS)) return;
  const sent = HeaderMap.of(real);
  for (const name of sent.getHeaderNames()) {
    const lines = headerLines(sent, name);
    if (!hasEarlierMiddleware || lines.join("\n") === headerLines(shadow, name).join("\n")) old.setHeader(name, lines);
  }
}

/** Whether only the old response went through a writer whose effect cannot be seen, as in a sub-app that masks text. */
export function hasOtherWriters(
  real: ServerResponse,
  ofShadow: ServerResponse,
  hasEarlierMiddleware: boolean,
): boolean {
  const prototype: ServerResponse = Object.getPrototypeOf(real);
  const names = WRITERS.filter((name) => name !== "writeHead" || hasEarlierMiddleware);
  return replacesWriters(prototype, names) && names.some((name) => prototype[name] !== ofShadow[name]);
}
