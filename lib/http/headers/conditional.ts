// Conditional requests (RFC 9110, section 13), by the libraries that Express uses. They load on first use.
import type { Stats } from "node:fs";
import type { IncomingMessage } from "node:http";
import type etag from "etag";
import type fresh from "fresh";

let libraries: { etag: typeof etag; fresh: typeof fresh } | undefined;

function load(): NonNullable<typeof libraries> {
  libraries ??= { etag: require("etag"), fresh: require("fresh") };
  return libraries;
}

/** Returns the weak ETag of a body, or of a file from its size and modification time. */
export function entityTag(entity: string | Buffer | Stats): string {
  return load().etag(entity, { weak: true });
}

/** Whether the client already has the response with these validators, so that a 304 will do. */
export function isFresh(
  { method, headers }: IncomingMessage,
  given: { etag: unknown; lastModified: unknown },
): boolean {
  if (method !== "GET" && method !== "HEAD" && method !== "QUERY") return false;
  return load().fresh(headers, { etag: given.etag as string, "last-modified": given.lastModified as string });
}
