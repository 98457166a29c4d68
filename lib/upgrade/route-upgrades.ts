import { EventEmitter } from "node:events";
import type { IncomingMessage } from "node:http";
import type { Server, Socket } from "node:net";
import { expectsBody } from "../body/collect.js";
import { interceptEvents } from "../connection/intercept-events.js";
import { onServerClosing } from "../connection/server-closing.js";
import { ignore } from "../functions/ignore.js";
import { endSocket, refuseSocket } from "./end-socket.js";
import { beginHandshake } from "./handshake.js";
import { asksToUpgrade, upgradeOnlyIf } from "./offer.js";
import { checkPrefixes, isSkipped, leaveToListeners } from "./skip.js";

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
