/** Chunks are joined this many at a time. */
const BATCH = 128;

/**
 * Collects chunks, using memory in proportion to their size. A one-byte Buffer takes about 200 bytes, so chunks are
 * joined.
 */
export class ByteList {
  size = 0;
  readonly #chunks: Buffer[] = [];
  /** How many of the first chunks are joined batches. */
  #joined = 0;

  add(chunk: Buffer): void {
    this.size += chunk.length;
    if (this.#chunks.push(chunk) - this.#joined < BATCH) return;
    this.#chunks.push(Buffer.concat(this.#chunks.splice(this.#joined++)));
  }

  bytes(): Buffer {
    return this.#chunks.length === 1 ? (this.#chunks[0] as Buffer) : Buffer.concat(this.#chunks);
  }
}

/** Converts a chunk, as passed to a stream's `write`, to a Buffer. Binary chunks are not copied. */
export function chunkToBytes(chunk: string | ArrayBufferView, encoding?: unknown): Buffer {
  if (typeof chunk === "string")
    return Buffer.from(chunk, typeof encoding === "string" ? (encoding as BufferEncoding) : undefined);
  return Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
}
