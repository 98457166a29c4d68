// A held head is locked as far as middleware can tell, and is then made changeable again for the code outside.
import { ServerResponse, validateHeaderValue } from "node:http";
import { isHeadLocked, transferCodings } from "../../../lib/headers/head.js";
import { dropHeaders, storeHeadArguments } from "../../../lib/headers/headers.js";

/** Node's private fields: the head once it is locked, whether chunking was forbidden, and the trailers. */
type Response = ServerResponse & { _header?: string | null; _removedTE?: boolean; _trailer?: string };

/** Does what `writeHead` does with these arguments, but writes nothing. Node then refuses more headers. */
export function lockHead(res: Response, args: unknown[]): void {
  const status = Math.trunc(Number(args[0]));
  // This call is made only to throw Node's own error, which middleware expects.
  if (!(status >= 100 && status <= 999)) new ServerResponse(res.req).writeHead(args[0] as number);
  if (res.req.httpVersionMajor < 2 && (typeof args[1] === "string" || res.statusMessage)) {
    const phrase = typeof args[1] === "string" ? args[1] : res.statusMessage;
    validateHeaderValue("statusMessage", phrase);
    res.statusMessage = phrase;
  }
  if (args.length > 1) storeHeadArguments(res, args);
  res.statusCode = status;
  Reflect.set(res, "_header", "held"); // On HTTP/2 it has only a getter, and this does nothing.
}

/** Undoes `lockHead`. Whoever sends the response chooses its framing anew, but a coding such as gzip is the body's. */
export function unlockHead(res: Response): void {
  if (res._header !== "held" && res.req.httpVersionMajor < 2) return;
  Reflect.set(res, "_header", null);
  if (!res.hasHeader("transfer-encoding") || transferCodings(res).length > 0 || isHeadLocked(res)) return;
  dropHeaders(res, ["transfer-encoding"]);
  res._removedTE = false;
}

/** Trailers can follow only a body that is sent as a stream. */
export function hasTrailers(res: Response): boolean {
  return Boolean(res._trailer) || res.hasHeader("trailer");
}
