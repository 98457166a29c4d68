// An app may replace `writeHead` or `end` on a prototype, such as `app.response`. A shadow's answer goes through those,
// but the old one is taken down before it reaches them. What they did to its headers shows on the real response.
import { ServerResponse } from "node:http";
import { HeaderMap, type HeaderStore, headerLines } from "../../../lib/headers/headers.js";
import { classesForCopy } from "./copy-connection.js";

const { writeHead, end } = ServerResponse.prototype;

/**
 * Gives the `old` answer the headers that those methods set. If earlier middleware may have changed the response too, a
 * header is known to be theirs only where the shadow's answer has the same.
 */
export function addHeadersFromPrototype(
  real: ServerResponse,
  old: HeaderStore,
  shadow: HeaderStore,
  hasEarlierMiddleware: boolean,
): void {
  const { prototype } = classesForCopy(real).ServerResponse;
  if (prototype.writeHead === writeHead && prototype.end === end) return;
  const sent = HeaderMap.of(real);
  for (const name of sent.getHeaderNames()) {
    const lines = headerLines(sent, name);
    if (!hasEarlierMiddleware || lines.join("\n") === headerLines(shadow, name).join("\n")) old.setHeader(name, lines);
  }
}
