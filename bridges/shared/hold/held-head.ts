// The status, headers and framing of a held response. They look sent to the middleware inside, and are then made
// changeable again for the code outside.
import { type OutgoingHttpHeader, ServerResponse, validateHeaderValue } from "node:http";
import { allowsBody } from "../../../lib/http/body/kinds.js";
import { isHeadLocked, transferCodings } from "../../../lib/http/headers/head.js";
import { dropHeaders, storeHeadArguments } from "../../../lib/http/headers/headers.js";

/** Node's private fields: the serialized headers, whether `Transfer-Encoding` was removed, and the trailers. */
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

/**
 * Frames a held response that comes back unchanged as it would have been with no hold: by the `Content-Length` or
 * `Transfer-Encoding` that middleware set, and otherwise as Node would have chosen.
 */
export class HeldFraming {
  readonly #body: Buffer;
  readonly #status: number;
  readonly #length: OutgoingHttpHeader | undefined;
  readonly #encoding: OutgoingHttpHeader | undefined;

  /** Node works out a length only if `end` is the first call, as `wasEndFirst` reports. */
  constructor(res: ServerResponse, body: Buffer, wasEndFirst: boolean) {
    this.#body = body;
    this.#status = res.statusCode;
    this.#encoding = res.getHeader("transfer-encoding");
    const wasLengthRemoved = Reflect.get(res, "_removedContLen"); // Node's note that middleware has removed the header.
    const isMeasured =
      wasEndFirst && !wasLengthRemoved && !this.#encoding && allowsBody(res.statusCode) && res.req.method !== "HEAD";
    this.#length = res.getHeader("content-length") ?? (isMeasured ? body.length : undefined);
  }

  isFor(status: number, body: unknown): boolean {
    return status === this.#status && (body === this.#body || !allowsBody(status));
  }

  restore(res: ServerResponse): void {
    if (this.#encoding) res.setHeader("Transfer-Encoding", this.#encoding);
    // To remove a length, even an absent one, also keeps Node from adding its own.
    if (this.#length === undefined) res.removeHeader("content-length");
    else if (res.getHeader("content-length") !== this.#length) res.setHeader("Content-Length", this.#length);
  }
}
