import type { EventEmitter } from "node:events";
import type { ServerResponse } from "node:http";
import type { ServerHttp2Stream } from "node:http2";
import { kindOf } from "./body.js";

interface AnyStream {
  on?(event: "error", listener: () => void): unknown;
  destroy?(): unknown;
  cancel?(): Promise<void>;
  return?(): Promise<unknown>;
}

export function ignore(): void {}

/** Whether the response has been sent, or the client has left. */
export function isClosed(res: ServerResponse): boolean {
  const stream = http2StreamOf(res);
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
    const emitter: EventEmitter = http2StreamOf(res) ?? res;
    emitter.setMaxListeners(0).once("close", listener);
  } else {
    // A response that waits behind a pipelined one hears nothing when the client leaves.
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

/** Destroys a stream when the response is over and no sooner: it may feed the stream that replaced it. */
export function destroyWhenClosed(res: ServerResponse, body: unknown): void {
  if (kindOf(body) !== "stream") return;
  const stream = body as AnyStream;
  stream.on?.("error", ignore); // Whoever reads the stream gets its error. Unheard, it would end the process.
  onClosed(res, () => {
    if (stream.destroy) stream.destroy();
    else Promise.resolve(stream.cancel ? stream.cancel() : stream.return?.()).catch(ignore);
  });
}

function http2StreamOf(res: ServerResponse): ServerHttp2Stream | undefined {
  return res.req.httpVersionMajor === 2 ? (res as { stream?: ServerHttp2Stream }).stream : undefined;
}
