// Reads a request's body and leaves it unread, for a parser or proxy that comes later. A stream can
// be given back what was taken from it until it emits "end", and it does not emit that while every
// read asks for exactly what it holds.
import type { IncomingMessage, ServerResponse } from "node:http";
import { reading } from "../../lib/seam.js";

export function readAndPutBack(raw: IncomingMessage, res: ServerResponse, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (raw.destroyed) return reject(reading.cutShort());
    const chunks: Buffer[] = [];
    let size = 0;
    const left = (): void => reject(reading.cutShort());
    const take = (): boolean => {
      while (raw.readableLength > 0) {
        const chunk: Buffer = raw.read(raw.readableLength);
        chunks.push(chunk);
        size += chunk.length;
      }
      if (size <= limit && !isAllIn(raw)) return false;
      const bytes = reading.join(chunks);
      raw.off("readable", take).off("close", left).unshift(bytes);
      if (size > limit) reject(reading.tooLarge(limit));
      else resolve(bytes);
      return true;
    };
    reading.discardRest(raw, res);
    if (take()) return;
    raw.read(0); // Or else adding the listener reads on the next tick, which would end an empty body.
    raw.on("readable", take).on("close", left);
  });
}

/** Not `complete`, which requests that adapters make for serverless platforms claim from the start. */
function isAllIn(raw: IncomingMessage): boolean {
  return (raw as IncomingMessage & { _readableState: { ended: boolean } })._readableState.ended;
}
