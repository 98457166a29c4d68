// The upgrades that are left to the server's other listeners.
import type { Socket } from "node:net";
import { inspect } from "node:util";
import { pathOf, withoutFinalSlash } from "../url/target.js";
import { endSocket, refuseSocket } from "./end-socket.js";

/** A listener that has not touched a socket after this long is taken not to want it. */
const UNCLAIMED_MS = 3000;

/** A listener that decodes or resolves a path with one of these may find that it leads out of the prefix. */
const WAY_OUT = /[^!-~]|\\|%5c|(?:\/|%2f)(?:\.|%2e){2}(?:\/|%2f|$)/i;

/** A route pattern or a query, which as a literal prefix would never match. */
const PATTERN = /[*?#{]|\/:/;

export function checkPrefixes(skip: unknown): string[] {
  const isPath = (prefix: unknown): boolean => typeof prefix === "string" && prefix[0] === "/" && !PATTERN.test(prefix);
  if (Array.isArray(skip) && skip.every(isPath)) return skip.map(withoutFinalSlash);
  throw new TypeError(`skip takes an array of literal paths, such as ["/socket.io"], not ${inspect(skip)}`);
}

/** Whether the target is under a prefix however it is read. Any other target has to meet the guards. */
export function isSkipped(url: string, prefixes: Iterable<string>): boolean {
  const path = pathOf(url);
  if (url[0] !== "/" || WAY_OUT.test(path)) return false;
  return [...prefixes].some((prefix) => path === prefix || path.startsWith(`${prefix}/`));
}

/** Calls `emit`, and closes the socket if no listener takes it. Node has no timeout for it any more. */
export function leaveToListeners(socket: Socket, emit: () => void): void {
  const timer = setTimeout(() => {
    if (socket.writableEnded && socket.bytesWritten === bytesWritten) endSocket(socket);
    else if (socket.bytesWritten === bytesWritten && countListeners(socket) <= listeners) refuseSocket(socket, 404);
  }, UNCLAIMED_MS).unref();
  socket.once("close", () => clearTimeout(timer));
  const { bytesWritten } = socket;
  const listeners = countListeners(socket);
  emit();
}

function countListeners(socket: Socket): number {
  return socket.eventNames().reduce((count, name) => count + socket.listenerCount(name), 0);
}
