// Routes a server's upgrade requests through the app, except those that are left to its other listeners.

import { EventEmitter } from "node:events";
import type { IncomingMessage } from "node:http";
import type { Server, Socket } from "node:net";
import { inspect } from "node:util";
import { ignore } from "../../functions.js";
import { expectsBody } from "../../http/body/collect.js";
import { pathOf, withoutFinalSlash } from "../../http/url.js";
import { interceptEvents } from "../../patches.js";
import { onServerClosing } from "../../server/server-closing.js";
import { beginHandshake } from "./handshake.js";
import { asksToUpgrade, upgradeOnlyIf } from "./offer.js";
import { endSocket, refuseSocket } from "./response.js";

/** Options for `routeUpgrades`. */
export interface RouteUpgradesOptions {
  /**
   * Path prefixes whose upgrades are left to the server's other listeners, such as socket.io's. No guard runs for them.
   */
  skip?: readonly string[];
}

/** The `skip` prefixes of each server whose upgrades are routed. */
const ROUTED = new WeakMap<object, Set<string>>();

/** If no other listener has touched a skipped upgrade's socket after this long, the socket is unclaimed. */
const UNCLAIMED_MS = 3000;

/** A listener that decodes or resolves a path with one of these may find that it leads out of the prefix. */
const MAY_LEAVE_PREFIX = /[^!-~]|\\|%5c|(?:\/|%2f)(?:\.|%2e){2}(?:\/|%2f|$)/i;

/** A route pattern or a query, which as a literal prefix would never match. */
const PATTERN = /[*?#{]|\/:/;

/**
 * Sends a Node server's upgrade requests on the same path as any other request: through the host, the chain and its
 * guards, to an `upgrade` link. A refusal or a 404 is sent as HTTP. A second call only adds its `skip` prefixes.
 * @example
 * const server = await app.serve("127.0.0.1:3000");
 * routeUpgrades(server.raw, { skip: ["/socket.io"] });
 */
export function routeUpgrades(server: Server, { skip = [] }: RouteUpgradesOptions = {}): void {
  if (!(server instanceof EventEmitter) || typeof server.address !== "function") {
    throw new TypeError(
      "routeUpgrades() takes a Node server: the `raw` of what app.serve() gives, or what a host's listen() returns.",
    );
  }
  const added = checkPrefixes(skip);
  const prefixes = ROUTED.get(server) ?? takeUpgrades(server);
  for (const prefix of added) prefixes.add(prefix);
}

/** @internal */
export function isRouted(server: object): boolean {
  return ROUTED.has(server);
}

function takeUpgrades(server: Server): Set<string> {
  const prefixes = new Set<string>();
  ROUTED.set(server, prefixes);
  const isForOthers = (req: IncomingMessage): boolean => isSkipped(req.url as string, prefixes);
  // Only on its ordinary path does Node read a body, or refuse a request that names no host.
  const isPlain = (req: IncomingMessage): boolean => !expectsBody(req) && req.headers.host !== undefined;
  upgradeOnlyIf(server, (req) => asksToUpgrade(req) && (isPlain(req) || isForOthers(req)));

  interceptUpgrades(server, (req, socket, head, emit) => {
    // Node has removed its own listener, and an "error" event with no listener ends the process.
    socket.on("error", ignore);
    if (!isForOthers(req)) {
      // On Node 20, a request with a body gets here if its connection predates this call. A new connection will work.
      if (expectsBody(req)) refuseSocket(socket, 503);
      else beginHandshake(server, req, head);
    } else if (server.listeners("upgrade").every((listener) => listener === ignore)) {
      refuseSocket(socket, 404);
    } else {
      const stopWaiting = onServerClosing(server, () => endSocket(socket));
      leaveToListeners(socket.once("close", stopWaiting), emit);
    }
  });
  return prefixes;
}

/**
 * Calls `listener` for each upgrade, with a function that emits it to the server's other listeners. With an ordinary
 * listener, another could accept a socket that the guards refuse, or close one while they run, as socket.io does.
 */
function interceptUpgrades(
  server: Server,
  listener: (req: IncomingMessage, socket: Socket, head: Buffer, emit: () => void) => void,
): void {
  interceptEvents(server, (event, args, emit) => {
    if (event !== "upgrade") return emit(event, args);
    listener(...(args as [IncomingMessage, Socket, Buffer]), () => emit(event, args));
    return true;
  });
  server.on("upgrade", ignore); // Node emits the event only if it has a listener.
}

function checkPrefixes(skip: unknown): string[] {
  const isPath = (prefix: unknown): boolean => typeof prefix === "string" && prefix[0] === "/" && !PATTERN.test(prefix);
  if (Array.isArray(skip) && skip.every(isPath)) return skip.map(withoutFinalSlash);
  throw new TypeError(`skip takes an array of literal paths, such as ["/socket.io"], not ${inspect(skip)}`);
}

/** Whether the target is under a prefix however it is parsed. Any other target must pass the guards. */
function isSkipped(url: string, prefixes: Iterable<string>): boolean {
  const path = pathOf(url);
  if (url[0] !== "/" || MAY_LEAVE_PREFIX.test(path)) return false;
  return [...prefixes].some((prefix) => path === prefix || path.startsWith(`${prefix}/`));
}

/** Calls `emit`, and closes the socket if no listener takes it. Node has no timeout for it any more. */
function leaveToListeners(socket: Socket, emit: () => void): void {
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
