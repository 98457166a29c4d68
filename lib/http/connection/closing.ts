// Detects when and how a response ends, on HTTP/1 and HTTP/2: sent in full, abandoned by the client, or aborted by the
// server.
import type { EventEmitter } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, ServerHttp2Stream } from "node:http2";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";

/** The event that `noteEndedEarly` emits, and the responses that have emitted it. */
const ENDED_EARLY = Symbol("ratpack.endedEarly");
const endedEarly = new WeakSet<ServerResponse>();

/** HTTP/2's code for a stream that was destroyed with an error. */
const INTERNAL_ERROR = 2;

/** The codes of socket errors that the client causes. */
const CLIENT_ERROR = /^(?:ECONN|EPIPE|ETIMEDOUT|EHOST|HPE_|ERR_SSL|ERR_HTTP_REQUEST_TIMEOUT)/;

/** nginx's status for a request whose client disconnected. It is never sent. */
export const CLIENT_LEFT = 499;

/**
 * Returns the stream of a native HTTP/2 request, or `undefined`. An HTTP/1 object that stands in for one has no stream.
 */
export function http2StreamOf(req: IncomingMessage): ServerHttp2Stream | undefined {
  const isHttp2 = req.httpVersionMajor === 2 && !("_addHeaderLines" in req);
  return isHttp2 ? (req as unknown as Http2ServerRequest).stream : undefined;
}

/** Whether the response has been sent, or the client has disconnected. */
export function isClosed(res: ServerResponse): boolean {
  const stream = http2StreamOf(res.req);
  return stream ? stream.closed || stream.destroyed : res.destroyed || res.req.socket?.destroyed === true;
}

export function isWritable(res: ServerResponse): boolean {
  return !res.writableEnded && !isClosed(res);
}

/** Calls `listener` once when the response is closed, or soon if it already is. */
export function onClosed(res: ServerResponse, listener: () => void): void {
  if (isClosed(res)) {
    setImmediate(listener);
  } else if (res.socket || !res.req.socket) {
    const emitter: EventEmitter = http2StreamOf(res.req) ?? res;
    emitter.setMaxListeners(0).on("close", listener); // The event fires only once, and `once` costs more.
  } else {
    // A response that is queued behind a pipelined one emits no "close" when the client disconnects.
    const { socket } = res.req;
    const closed = (): void => {
      res.off("close", closed);
      socket.off("close", closed);
      listener();
    };
    res.once("close", closed);
    socket.setMaxListeners(0).once("close", closed);
  }
}

/** Calls `listener` when the response has been sent. An HTTP/2 stream does not close until its upload has ended too. */
export function onSent(res: ServerResponse, listener: () => void): void {
  const stream = http2StreamOf(res.req);
  if (!stream || isClosed(res)) onClosed(res, listener);
  else if (stream.writableFinished) setImmediate(listener);
  else stream.once("finish", listener);
}

/** Records that a response is being ended early, but cleanly, because its server is closing. */
export function noteEndedEarly(res: ServerResponse): void {
  endedEarly.add(res);
  res.emit(ENDED_EARLY);
}

/** Calls `listener` when `noteEndedEarly` is called for the response, or at once if it already was. */
export function onEndedEarly(res: ServerResponse, listener: () => void): void {
  if (endedEarly.has(res)) listener();
  else res.once(ENDED_EARLY, listener);
}

/**
 * Closes a connection once its writes are flushed. A server accepts any stream as a connection, but only sockets have
 * `destroySoon`.
 */
export function closeSoon(connection: Duplex): void {
  destroySoonOf(connection).call(connection);
}

export function destroySoonOf(connection: Duplex & { destroySoon?(): void }): () => void {
  return connection.destroySoon ?? (() => connection.end(() => connection.destroy()));
}

/** Whether the client closed the connection, as opposed to the server aborting it. */
export function hasClientLeft(res: ServerResponse): boolean {
  const stream = http2StreamOf(res.req);
  if (stream) return isClosed(res) && stream.rstCode !== INTERNAL_ERROR;
  const socket: (Socket & { hasHungUp?: boolean }) | undefined = res.req.socket;
  if (socket?.readableEnded || socket?.hasHungUp) return true;
  const error: NodeJS.ErrnoException | null | undefined = socket?.errored;
  return error !== res.errored && CLIENT_ERROR.test(error?.code ?? "");
}

/** Whether a closed response was sent in full. Node detaches the socket from a response that was. */
export function wasSentWhole(res: ServerResponse): boolean {
  const stream = http2StreamOf(res.req);
  if (stream) return !stream.aborted && stream.rstCode !== INTERNAL_ERROR;
  return res.statusCode === 101 || (res.writableEnded && (!res.socket?.destroyed || res.socket.writableFinished));
}
