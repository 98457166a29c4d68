// A handler answers on the bare socket, and may refuse there, as ws does for a bad key. The only way to learn
// when and how it has answered is to look at the first bytes that it writes.

import type { Socket } from "node:net";
import { watchCalls } from "../functions/wrap-method.js";

const STATUS_LINE = /^HTTP\/1\.\d ([1-9]\d\d)/;
const STATUS_LINE_LENGTH = "HTTP/1.1 101".length;

/**
 * Calls `listener` just before an answer is written, with its status. Bytes that are not HTTP count as a 101.
 * Closes the socket if the client hangs up first. Gives the function that stops the watch.
 */
export function watchAnswer(socket: Socket, listener: (status: number) => void): () => void {
  const written = (chunk: unknown): void => {
    const status = socket.writable ? parseStatus(chunk) : undefined;
    if (status !== undefined && (status === 101 || status >= 200)) listener(status);
  };
  const stops = [
    watchCalls(socket, "write", written),
    watchCalls(socket, "end", written),
    // The "end" event would not come while there are bytes that the handler has not read.
    watchCalls(socket, "push", (chunk) => chunk === null && socket.destroy()),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}

function parseStatus(chunk: unknown): number | undefined {
  if (!(typeof chunk === "string" || chunk instanceof Uint8Array) || chunk.length === 0) return undefined;
  const start = chunk.slice(0, STATUS_LINE_LENGTH);
  const text = typeof start === "string" ? start : String.fromCharCode(...start);
  return Number(STATUS_LINE.exec(text)?.[1] ?? 101);
}
