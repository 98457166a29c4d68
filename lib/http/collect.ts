import type { IncomingMessage, ServerResponse } from "node:http";
import { onClosed } from "./closing.js";
import { HttpError } from "./http-error.js";
import { linger } from "./linger.js";

/** How a body is come by. The bridges bring a source of their own, which shares it with other readers. */
export interface BodySource {
  /** The bytes as they were sent. */
  read(raw: IncomingMessage, res: ServerResponse, limit: number): Promise<Buffer>;
  /** What another reader made of the body, if one has read it. */
  parsed(raw: IncomingMessage): unknown;
}

export const soleReader: BodySource = {
  read: (raw, res, limit) => (isTaken(raw) ? Promise.reject(alreadyRead()) : collect(raw, res, limit)),
  parsed: () => undefined,
};

/** Whether the request says that a body follows. On HTTP/2 it need not say, so one may. */
export function expectsBody({ headers, httpVersionMajor }: IncomingMessage): boolean {
  return (
    headers["transfer-encoding"] !== undefined || (headers["content-length"] ?? "0") !== "0" || httpVersionMajor > 1
  );
}

/** Whether some reader has had a part of the body, or has the stream to itself. */
export function isTaken(raw: IncomingMessage): boolean {
  return raw.readableDidRead || raw.readableEncoding !== null || raw.listenerCount("readable") > 0;
}

/** Reads what is left of the body. */
export function collect(raw: IncomingMessage, res: ServerResponse, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (raw.readableEnded) return resolve(Buffer.alloc(0));
    if (raw.destroyed) return reject(cutShort());
    const chunks: Buffer[] = [];
    let size = 0;
    const take = (chunk: Buffer): void => {
      size += chunk.length;
      chunks.push(chunk);
      if (size <= limit) return;
      raw.off("data", take).pause();
      discardRest(raw, res);
      reject(tooLarge(limit));
    };
    raw.on("data", take).resume();
    // Node's HTTP/2 request also ends when the client gives up.
    raw.on("end", () => (raw.aborted ? reject(cutShort()) : resolve(join(chunks))));
    raw.on("close", () => raw.readableEnded || reject(cutShort()));
  });
}

/** Frees the connection for its next request. Node does so itself only if nothing was read. */
export function discardRest(raw: IncomingMessage, res: ServerResponse): void {
  if (!res.shouldKeepAlive) linger(raw);
  onClosed(res, () => raw.resume());
}

export function join(chunks: Buffer[]): Buffer {
  return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
}

export function tooLarge(limit: number): HttpError {
  return new HttpError(413, `The request body is larger than the limit of ${limit} bytes`);
}

export function cutShort(): HttpError {
  return new HttpError(400, "The client left before the request body was complete");
}

export function alreadyRead(): Error {
  return new Error(
    "The request body was already read, by req.stream() or by middleware. Call req.bytes() before that.",
  );
}
