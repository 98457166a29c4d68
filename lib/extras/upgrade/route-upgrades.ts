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

/** What `routeUpgrades` takes beside the server. */
export interface RouteUpgradesOptions {
  /** Path prefixes whose upgrades are left to the server's other listeners, such as socket.io's. They meet no guard. */
  skip?: readonly string[];
}

/** The `skip` prefixes of each server whose upgrades are routed. */
const ROUTED = new WeakMap<object, Set<string>>();

/**
 * Sends a Node server's upgrade requests the way of any other: through the host, the chain and its guards, to an
 * `upgrade` link. A refusal or a miss goes out as HTTP. A second call only adds its `skip` prefixes.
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
    // Node has taken its own listener off, and an error that no one hears ends the process.
    socket.on("error", ignore);
    if (!isForOthers(req)) {
      // On Node 20 a body gets here on a connection that is older than this call. A new connection will do better.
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
 * Gives `listener` each upgrade, with the function that tells the server's other listeners of it. Were it just one
 * more listener, another could accept a socket that the guards refuse, or cut one while they run, as socket.io does.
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

// The upgrades that are left to the server's other listeners.

/** A listener that has not touched a socket after this long is taken not to want it. */
const UNCLAIMED_MS = 3000;

/** A listener that decodes or resolves a path with one of these may find that it leads out of the prefix. */
const WAY_OUT = /[^!-~]|\\|%5c|(?:\/|%2f)(?:\.|%2e){2}(?:\/|%2f|$)/i;

/** A route pattern or a query, which as a literal prefix would never match. */
const PATTERN = /[*?#{]|\/:/;

function checkPrefixes(skip: unknown): string[] {
  const isPath = (prefix: unknown): boolean => typeof prefix === "string" && prefix[0] === "/" && !PATTERN.test(prefix);
  if (Array.isArray(skip) && skip.every(isPath)) return skip.map(withoutFinalSlash);
  throw new TypeError(`skip takes an array of literal paths, such as ["/socket.io"], not ${inspect(skip)}`);
}

/** Whether the target is under a prefix however it is read. Any other target has to meet the guards. */
function isSkipped(url: string, prefixes: Iterable<string>): boolean {
  const path = pathOf(url);
  if (url[0] !== "/" || WAY_OUT.test(path)) return false;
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
