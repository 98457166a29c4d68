import { STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";

/** How long the last bytes, such as a WebSocket's close frame, get to reach a client that is slow to read. */
const FLUSH_MS = 250;

/** Closes a socket without waiting for the client to close its half, or for long if the client has stopped reading. */
export function endSocket(socket: Duplex): void {
  if (socket.destroyed) return;
  const timer = setTimeout(() => socket.destroy(), FLUSH_MS);
  socket.once("close", () => clearTimeout(timer));
  socket.end(() => socket.destroy());
}

/** How long a handler that listens for "end" may then be silent, unless it has set a timeout of its own. */
const HALF_OPEN_MS = 3000;

/**
 * A client that has closed its half may be waiting for an answer, or may have left, and the two look alike. So the
 * server's half stays open for as long as the handler goes on writing.
 */
export function endWhenQuietAfterClient(socket: Socket): void {
  const others = socket.listenerCount("end");
  socket.once("end", () => {
    if (!socket.setTimeout) return endSocket(socket);
    const isHeard = socket.listenerCount("end") > others;
    socket.setTimeout(socket.timeout || (isHeard ? HALF_OPEN_MS : FLUSH_MS), () => endSocket(socket));
  });
}

/** Answers with a bare status where the app has no say, and closes the socket. */
export function refuseSocket(socket: Duplex, status: number): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`;
  if (socket.writable) socket.write(head);
  endSocket(socket);
}
