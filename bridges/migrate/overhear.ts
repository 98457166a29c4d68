// Takes a copy of what the old code sends, as it passes. Nothing is held back or changed.
import type { ServerResponse } from "node:http";
import { copyHeaders, type HeaderStore, newStore, storeHeadArguments } from "../../lib/seam.js";
import { CappedBody, type Sample } from "./sample.js";

/** Gives a function to call when the response is over. That gives nothing if the client left first. */
export function overhear(res: ServerResponse, maxBytes: number): () => Sample | undefined {
  const body = new CappedBody(maxBytes);
  const given: HeaderStore = newStore();
  let encoding: string | undefined;
  let isInside = false;
  let hasEnded = false;

  for (const name of ["writeHead", "write", "end"] as const) {
    const method = res[name];
    const listen = (args: unknown[]): void => {
      if (name === "writeHead") storeHeadArguments(given, args);
      else body.add(args[0], args[1]);
      // Read now: a compressor further out sets this later, and has not touched the bytes that pass here.
      encoding ??= String(given.getHeader("content-encoding") ?? res.getHeader("content-encoding") ?? "");
      hasEnded ||= name === "end";
    };
    Reflect.set(res, name, (...args: unknown[]) => {
      if (isInside || hasEnded) return Reflect.apply(method, res, args);
      listen(args);
      isInside = true;
      try {
        return Reflect.apply(method, res, args);
      } finally {
        isInside = false;
      }
    });
  }

  return () => {
    if (!hasEnded) return undefined;
    copyHeaders(res, given);
    return { status: res.statusCode, headers: given, encoding, body: body.bytes() };
  };
}
