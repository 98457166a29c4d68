// How a response came to its end: whole, left by its client, or broken off by the server.
import type { ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { http2StreamOf, isClosed } from "../../lib/connection/closing.js";

/** HTTP/2's code for a stream that was destroyed with an error. */
const INTERNAL_ERROR = 2;

/** The codes of a socket's errors that come from its other end. */
const CLIENT_ERROR = /^(?:ECONN|EPIPE|ETIMEDOUT|EHOST|HPE_|ERR_SSL|ERR_HTTP_REQUEST_TIMEOUT)/;

/** Whether it was the client that closed the connection, and not the server that broke it off. */
export function hasClientLeft(res: ServerResponse): boolean {
  const stream = http2StreamOf(res.req);
  if (stream) return isClosed(res) && stream.rstCode !== INTERNAL_ERROR;
  const socket: (Socket & { hasHungUp?: boolean }) | undefined = res.req.socket;
  if (socket?.readableEnded || socket?.hasHungUp) return true;
  const error: NodeJS.ErrnoException | null | undefined = socket?.errored;
  return error !== res.errored && CLIENT_ERROR.test(error?.code ?? "");
}

/** Whether a response that is closed had gone out to its end. Node takes the socket from one that has. */
export function wasSentWhole(res: ServerResponse): boolean {
  const stream = http2StreamOf(res.req);
  if (stream) return !stream.aborted && stream.rstCode !== INTERNAL_ERROR;
  return res.statusCode === 101 || (res.writableEnded && (!res.socket?.destroyed || res.socket.writableFinished));
}
