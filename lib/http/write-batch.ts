// A write to a socket runs so much of the kernel that the processor's caches lose the app's code. So a busy server
// keeps small responses in their sockets' buffers until the end of the event loop's turn, and writes them one after
// another. The first of a turn goes out at once, so nothing waits on a server that is not busy.
//
// Only the bytes wait. The response has ended as it always does, and looks like one whose client reads slowly.
import { AsyncResource } from "node:async_hooks";
import type { ServerResponse } from "node:http";
import { Socket } from "node:net";
import timers from "node:timers";

type WholeBody = string | Buffer;

/** Kept from the start, so that a test's fake timers do not see it called. */
const { setImmediate } = timers;

/** A response that ends this long after a batch began sends it off. So slow handlers do not wait for each other. */
const MAX_AGE_MS = 1;
/** A larger body gains little, and would have to be copied. */
const MAX_LENGTH = 16_384;

/** The sockets that have a response waiting, each with the async context in which that is to finish. */
const batch = new Map<Socket, AsyncResource>();
/** When the batch began. Absent until the first response of a turn. */
let began: number | undefined;
/** The socket whose response is being ended. */
let ending: Socket | undefined;
let flushesOnExit = false;

/** Lets the responses on a new connection go out in batches. Any stream can be given to a server as a connection. */
export function allowBatches(socket: Socket): void {
  const node = Socket.prototype;
  if (socket.uncork !== node.uncork || socket.destroy !== node.destroy || socket._writev !== node._writev) return;
  socket.uncork = uncork;
  socket.destroy = destroy;
  socket._writev = writev;
  if (!flushesOnExit) process.on("exit", flushBatch);
  flushesOnExit = true;
}

/** Ends a response by calling `end`, in such a way that its bytes go out with others if the server is busy. */
export function endInBatch(
  res: ServerResponse,
  payload: WholeBody,
  end: (res: ServerResponse, payload: WholeBody) => void,
): void {
  const { socket } = res;
  if (socket?.uncork !== uncork || !joinOrBeginBatch() || payload.length > MAX_LENGTH) {
    end(res, payload);
    return;
  }
  batch.set(socket, new AsyncResource("ratpack.write"));
  socket.cork();
  ending = socket;
  try {
    // The owner of a buffer may fill it anew for the next request.
    end(res, typeof payload === "string" ? payload : Buffer.from(payload));
  } finally {
    ending = undefined;
  }
}

/** Writes every response that is waiting. */
export function flushBatch(): void {
  for (const socket of batch.keys()) release(socket);
}

/** Says whether there is a batch to join. If not, it begins one for the responses after this. */
function joinOrBeginBatch(): boolean {
  const now = performance.now();
  if (began !== undefined && now - began <= MAX_AGE_MS) return true;
  flushBatch();
  // A test's fake timer, which lacks this private field, may never end the turn.
  if (began !== undefined || "_onImmediate" in Object(setImmediate(endTurn))) began = now;
  return false;
}

function endTurn(): void {
  began = undefined;
  flushBatch();
}

function release(socket: Socket): void {
  const context = batch.get(socket);
  batch.delete(socket);
  context?.runInAsyncScope(Socket.prototype.uncork, socket);
}

/** `res.end` calls this to send what it has written. */
function uncork(this: Socket): void {
  if (this !== ending) Socket.prototype.uncork.call(this);
}

/** A response that has ended must not be lost with its connection. */
function destroy(this: Socket, ...args: Parameters<Socket["destroy"]>): Socket {
  release(this);
  return Socket.prototype.destroy.apply(this, args);
}

/** `res.end` queues an empty chunk behind a text that is waiting, and two chunks take much longer to write than one. */
function writev(this: Socket, chunks: { chunk: unknown; encoding: BufferEncoding }[], done: () => void): void {
  const [first, second] = chunks;
  if (first && chunks.length === 2 && second?.chunk === "") this._write(first.chunk, first.encoding, done);
  else Socket.prototype._writev?.call(this, chunks, done);
}
