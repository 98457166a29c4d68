// While a server closes, each HTTP/1 connection is told `Connection: close` in the response to its last request. With
// pipelining, that is not always the response that is being sent.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Server, Socket } from "node:net";
import { interceptEvents } from "../connection/intercept-events.js";
import { privateSymbol } from "../connection/private-symbol.js";

/** Node's private fields: the response that a socket is sending, and its parser, which has the latest request. */
export type Connection = Socket & {
  _httpMessage?: ServerResponse | null;
  parser?: { incoming: IncomingMessage | null } | null;
};

/** The response that will close each connection. */
const LAST = new WeakMap<Socket, ServerResponse>();

/** Makes a response close its connection, unless another request has come behind it. */
export function closeAfter(res: ServerResponse): void {
  const { socket } = res.req;
  const latest = (socket as Connection).parser?.incoming ?? res.req;
  if (latest !== res.req || res.headersSent || !res.shouldKeepAlive) return;
  res.shouldKeepAlive = false;
  LAST.set(socket, res);
}

/** Does the same for the requests that are yet to come. Each waits a moment, for those that were sent with it. */
export function closeAfterLaterRequests(server: Server): void {
  interceptEvents(server, (event, args, emit) => {
    const [req, res] = args as [IncomingMessage, ServerResponse];
    if (event !== "request" || req.httpVersionMajor > 1) return emit(event, args);
    const before = LAST.get(req.socket);
    // The client has been told that this request will not be served (RFC 9112, section 9.6), and may send it again.
    if (before?.headersSent) return true;
    if (before) before.shouldKeepAlive = true;
    LAST.delete(req.socket);
    setImmediate(() => {
      closeAfter(res);
      emit(event, args);
    });
    return true;
  });
}

/** Makes a test for the connections that now have a part of a request's head. Node lists those that have none. */
export function testForHalfHeads(server: Server): (connection: Connection) => boolean {
  const key = privateSymbol(server, "http.server.connections");
  const list: { idle?(): object[] } | undefined = key && Reflect.get(server, key);
  if (!list?.idle) return () => false;
  const idle = new Set(list.idle());
  return ({ parser, bytesRead }) => {
    if (!parser || bytesRead === 0 || idle.has(parser)) return false;
    return parser.incoming?.complete !== false;
  };
}
