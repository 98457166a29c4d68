// Node closes a connection that is not kept alive as soon as the response is out. If the client is still
// uploading, that resets the connection, and the client may never see the 413. So the server closes only
// its own half, and reads on for a while (RFC 9112, section 9.6).
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import { patch } from "../../patches.js";
import { destroySoonOf } from "./closing.js";

const LINGER_MS = 5000;

/** If `reader` is still reading the body of a response under 400, nothing is closed until it is done. */
export function linger(raw: IncomingMessage, res: ServerResponse, reader?: Readable): void {
  const { socket } = raw;
  if (raw.httpVersionMajor > 1 || !socket) return;
  const destroySoon = destroySoonOf(socket);
  patch(socket, "destroySoon", () => {
    if (raw.complete) return destroySoon.call(socket);
    if (reader && !reader.destroyed && res.statusCode < 400) {
      reader.once("close", () => socket.destroySoon());
      return;
    }
    const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
    socket.end().once("close", () => clearTimeout(timer));
  });
}
