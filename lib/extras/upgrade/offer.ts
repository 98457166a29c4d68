// Once a server has an "upgrade" listener, Node stops parsing any connection whose request has an `Upgrade` header.
// That would lose the body of a request that only offers to switch, as `curl --http2` and Java's client do. A
// server is free to ignore an offer (RFC 9110, section 7.8), so those requests are kept on Node's ordinary path.
import type { IncomingMessage } from "node:http";
import type { Server, Socket } from "node:net";

type Test = (req: IncomingMessage) => boolean;

/**
 * Node's private HTTP parser. It calls `onIncoming` once a request's headers are parsed, and then acts on
 * `req.upgrade`.
 */
interface Parser {
  onIncoming(req: IncomingMessage & { upgrade: boolean }, keepAlive: boolean): number;
}

/** Whether a request asks for a protocol other than HTTP/2. Only HTTP/1.1 has upgrades. */
export function asksToUpgrade({ httpVersion, headers }: IncomingMessage): boolean {
  if (httpVersion !== "1.1" || !splitTokens(headers.connection).includes("upgrade")) return false;
  return splitTokens(headers.upgrade).some((protocol) => protocol !== "h2c");
}

/** Makes the server treat a request with an `Upgrade` header as an ordinary one, unless it passes the test. */
export function upgradeOnlyIf(server: Server & { shouldUpgradeCallback?: Test }, test: Test): void {
  const { shouldUpgradeCallback } = server;
  if (shouldUpgradeCallback) {
    server.shouldUpgradeCallback = (req) => test(req) && shouldUpgradeCallback.call(server, req);
    return;
  }
  // Node 20 has no such callback, so the same choice is made in each connection's parser.
  const watchParser = ({ parser }: Socket & { parser?: Parser | null }): void => {
    if (!parser?.onIncoming) return;
    const { onIncoming } = parser;
    parser.onIncoming = (req, keepAlive) => {
      if (req.upgrade && req.method !== "CONNECT") req.upgrade = test(req);
      return onIncoming.call(parser, req, keepAlive);
    };
  };
  server.on("connection", watchParser).on("secureConnection", watchParser);
}

function splitTokens(header = ""): string[] {
  return header.toLowerCase().match(/[^\s,]+/g) ?? [];
}
