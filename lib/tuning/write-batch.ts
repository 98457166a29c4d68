// A write to a socket runs so much of the kernel that the processor's caches lose the app's code. So a busy server
// keeps the bytes of small responses until the end of the event loop's turn, and writes them one after another. The
// first of a turn goes out at once, so nothing waits on a server that is not busy.
//
// Only the bytes wait. The socket reports the write as done, so the response finishes and can be collected.
import type { ServerResponse } from "node:http";
import { Socket } from "node:net";
import timers from "node:timers";

type Callback = (error?: Error | null) => void;
type Chunk = { chunk: string | Buffer; encoding: BufferEncoding };

const AFTER_WRITE = Symbol("ratpack.afterWrite");

interface Connection extends Socket {
  /** Node's private field: the response that is being sent. */
  _httpMessage?: ServerResponse | null;
  /** Node's private fields for a write that has to wait. `bytesWritten` counts it, and the next write clears it. */
  _pendingData: string | Buffer | null;
  _pendingEncoding: BufferEncoding;
  /** Node's private method, which its timer calls. */
  _onTimeout(): void;
  /** Set while bytes from a batch are on their way to the kernel. TLS takes only one write at a time. */
  [AFTER_WRITE]: (() => void)[] | undefined;
}

/** Kept from the start, so that a test's fake timers do not see it called. */
const { setImmediate } = timers;
const node = Socket.prototype;

/** A response that ends this long after a batch began sends it off. So slow handlers do not wait for each other. */
const MAX_AGE_MS = 1;
/** A larger response gains little, and would have to be copied. */
const MAX_LENGTH = 16_384;
/** Shorter text is written faster as it is. Longer text waits in a buffer, outside the heap. */
const MAX_TEXT_BYTES = 512;

const batch: Connection[] = [];
/** When the batch began. Absent until the first response of a turn. */
let began: number | undefined;
let flushesOnExit = false;

/** Reads the `batch` option of a server. */
export function wantsBatches(option: unknown = true): boolean {
  if (typeof option === "boolean") return option;
  throw new TypeError(`batch must be true or false, not ${JSON.stringify(option)}`);
}

/** Lets the responses on a new connection go out in batches. Any stream can be given to a server as a connection. */
export function allowBatches(socket: Socket): void {
  if (socket._write !== node._write || socket.destroy !== node.destroy || !("_pendingData" in socket)) return;
  Object.assign(socket, {
    _write: write,
    _writev: writev,
    _final: final,
    _onTimeout: onTimeout,
    destroy,
    [AFTER_WRITE]: undefined,
  });
  if (!flushesOnExit) process.on("exit", flushBatch);
  flushesOnExit = true;
}

/** Writes every response that is waiting. */
export function flushBatch(): void {
  for (const socket of batch.splice(0)) flush(socket);
}

function write(this: Connection, chunk: string | Buffer, encoding: BufferEncoding, done: Callback): void {
  if (chunk.length === 0 && this._pendingData) done();
  else if (mayWait(this, chunk.length)) keep(this, compact(chunk, encoding), encoding, done);
  else if (isFree(this)) node._write.call(this, chunk, encoding, done);
  else this[AFTER_WRITE]?.push(() => node._write.call(this, chunk, encoding, done));
}

function writev(this: Connection, chunks: Chunk[], done: Callback): void {
  const [first, second] = chunks as [Chunk, Chunk?];
  const length = chunks.reduce((sum, { chunk }) => sum + chunk.length, 0);
  // `res.end` queues an empty chunk behind its text, and two chunks take much longer to write than one.
  if (chunks.length === 2 && second?.chunk === "") write.call(this, first.chunk, first.encoding, done);
  else if (mayWait(this, length)) keep(this, Buffer.concat(chunks.map(toBuffer)), first.encoding, done);
  else if (isFree(this)) node._writev?.call(this, chunks, done);
  else this[AFTER_WRITE]?.push(() => node._writev?.call(this, chunks, done));
}

function final(this: Connection, done: Callback): void {
  if (isFree(this)) node._final.call(this, done);
  else this[AFTER_WRITE]?.push(() => node._final.call(this, done));
}

/** Node takes a connection whose response has finished to be idle, though a slow client has yet to read the end of it. */
function onTimeout(this: Connection): void {
  if (this[AFTER_WRITE] && !this._httpMessage) this.setTimeout(this.timeout ?? 0);
  else (node as Connection)._onTimeout.call(this);
}

/** A response that has ended must not be lost with its connection. */
function destroy(this: Connection, ...args: Parameters<Socket["destroy"]>): Socket {
  flush(this);
  return node.destroy.apply(this, args);
}

/** A response that is sent in chunks is a stream, whose client may be waiting for each of them. */
function mayWait(socket: Connection, length: number): boolean {
  const res = socket._httpMessage;
  if (!res?.headersSent || res.chunkedEncoding || length === 0) return false;
  return joinOrBeginBatch() && length <= MAX_LENGTH && isFree(socket);
}

/**
 * Node joins a response's head from many small strings, and V8 keeps them all. While they wait, each garbage collection
 * has to copy them, and V8 answers that by taking more memory.
 */
function compact(chunk: string | Buffer, encoding: BufferEncoding): string | Buffer {
  if (typeof chunk !== "string") return Buffer.from(chunk);
  // To measure text also makes V8 store it in one piece.
  const isShort = chunk.length <= MAX_TEXT_BYTES && Buffer.byteLength(chunk) <= MAX_TEXT_BYTES;
  return isShort ? chunk : Buffer.from(chunk, encoding);
}

function keep(socket: Connection, data: string | Buffer, encoding: BufferEncoding, done: Callback): void {
  socket._pendingData = data;
  socket._pendingEncoding = typeof data === "string" ? encoding : ("buffer" as BufferEncoding);
  batch.push(socket);
  done();
}

/** Sends the bytes that a socket has waiting, and says whether it can take the next write at once. */
function isFree(socket: Connection): boolean {
  flush(socket);
  return !socket[AFTER_WRITE];
}

function flush(socket: Connection): void {
  if (!socket._pendingData) return;
  const waiting: (() => void)[] = [];
  socket[AFTER_WRITE] = waiting;
  node._write.call(socket, socket._pendingData, socket._pendingEncoding, (error) => {
    socket[AFTER_WRITE] = undefined;
    if (error) socket.destroy(error);
    for (const goOn of waiting) goOn();
  });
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

function toBuffer({ chunk, encoding }: Chunk): Buffer {
  return typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
}
