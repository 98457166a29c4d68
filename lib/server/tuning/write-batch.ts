// A write to a socket runs so much of the kernel that the processor's caches lose the app's code. So a busy server
// keeps small responses until the end of the event loop's turn, and writes them one after another. The first of a turn
// goes out at once, so nothing waits on a server that is not busy.
//
// The write's callback waits too. So a response emits "finish" only once the kernel has it, as on Node's own server.
import { AsyncResource } from "node:async_hooks";
import type { IncomingMessage, ServerResponse } from "node:http";
import { Socket } from "node:net";
import timers from "node:timers";

type Callback = (error?: Error | null) => void;
type Chunk = { chunk: string | Buffer; encoding: BufferEncoding };

const WAITING = Symbol("ratpack.waitingWrite");

interface Connection extends Socket {
  /** Node's private fields: the response that is being sent, and the latest request. */
  _httpMessage?: ServerResponse | null;
  parser?: { incoming: IncomingMessage | null } | null;
  /** The write that is waiting, and its request's async context. A stream has only one under way at a time. */
  [WAITING]: { send(): void; context: AsyncResource } | undefined;
}

/** Captured at load time, so that a test's fake timers do not see it called. */
const { setImmediate } = timers;
const node = Socket.prototype;

/** A response that ends this long after a batch began flushes it, so that slow handlers do not wait for each other. */
const MAX_AGE_MS = 1;
/** Each waiting response keeps its request alive, and V8 grows its young heap when many outlive a collection. */
const MAX_COUNT = 12;
/** A larger response gains little. */
const MAX_LENGTH = 16_384;

const batch: Connection[] = [];
/** When the batch began. `undefined` until the first response of a turn. */
let began: number | undefined;
let isFlushing = false;
let flushesOnExit = false;

/** Reads the `batch` option of a server. */
export function wantsBatches(option: unknown = true): boolean {
  if (typeof option === "boolean") return option;
  throw new TypeError(`batch must be true or false, not ${JSON.stringify(option)}`);
}

/** Lets the responses on a new connection go out in batches. Any stream can be given to a server as a connection. */
export function allowBatches(socket: Socket): void {
  if (socket._write !== node._write || socket.destroy !== node.destroy) return;
  Object.assign(socket, { _write: write, _writev: writev, destroy, [WAITING]: undefined });
  if (!flushesOnExit) process.on("exit", flushBatch);
  flushesOnExit = true;
}

/** Writes every response that is waiting. */
export function flushBatch(): void {
  for (const socket of batch.splice(0)) flush(socket);
}

function write(this: Connection, chunk: string | Buffer, encoding: BufferEncoding, done: Callback): void {
  if (!mayWait(this, chunk.length)) return void node._write.call(this, chunk, encoding, done);
  const kept = copyOf(chunk);
  keep(this, () => node._write.call(this, kept, encoding, done));
}

function writev(this: Connection, chunks: Chunk[], done: Callback): void {
  const [first, second] = chunks as [Chunk, Chunk?];
  const length = chunks.reduce((sum, { chunk }) => sum + chunk.length, 0);
  // `res.end` queues an empty chunk behind its text, and two chunks take much longer to write than one.
  if (chunks.length === 2 && second?.chunk === "" && length <= MAX_LENGTH)
    write.call(this, first.chunk, first.encoding, done);
  else if (mayWait(this, length)) {
    for (const one of chunks) one.chunk = copyOf(one.chunk);
    keep(this, () => node._writev?.call(this, chunks, done));
  } else node._writev?.call(this, chunks, done);
}

/** Copies a buffer, which the app may reuse, since Node would have written so small a response at once. */
function copyOf(chunk: string | Buffer): string | Buffer {
  return typeof chunk === "string" ? chunk : Buffer.from(chunk);
}

/** A response that has ended must not be lost with its connection. */
function destroy(this: Connection, ...args: Parameters<Socket["destroy"]>): Socket {
  flush(this);
  return node.destroy.apply(this, args);
}

/** The client of a chunked response may be waiting for each chunk, and a pipelined request for this response's end. */
function mayWait({ _httpMessage: res, parser }: Connection, length: number): boolean {
  if (isFlushing || !res?.headersSent || res.chunkedEncoding || length === 0) return false;
  return parser?.incoming === res.req && joinOrBeginBatch() && length <= MAX_LENGTH;
}

function keep(socket: Connection, send: () => void): void {
  socket[WAITING] = { send, context: new AsyncResource("ratpack.batch") };
  batch.push(socket);
}

/** The writes that the stream has queued behind this one go out with it. */
function flush(socket: Connection): void {
  const waiting = socket[WAITING];
  if (!waiting) return;
  const wasFlushing = isFlushing;
  socket[WAITING] = undefined;
  isFlushing = true;
  try {
    waiting.context.runInAsyncScope(waiting.send);
  } finally {
    isFlushing = wasFlushing;
  }
}

/** Returns whether there is a batch to join. If not, begins one for later responses. */
function joinOrBeginBatch(): boolean {
  const now = performance.now();
  if (began !== undefined && now - began <= MAX_AGE_MS && batch.length < MAX_COUNT) return true;
  flushBatch();
  // A test's fake timer, which lacks this private field, may never end the turn.
  if (began !== undefined || "_onImmediate" in Object(setImmediate(endTurn))) began = now;
  return false;
}

function endTurn(): void {
  began = undefined;
  flushBatch();
}
