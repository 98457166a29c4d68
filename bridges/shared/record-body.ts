// A parser keeps its result and drops the bytes, which a webhook's signature is made over. This keeps
// a copy as they go by. It listens in at `emit`, since a "data" listener would start the flow.
import type { IncomingMessage } from "node:http";

export class Recording {
  /** Absent once the body has passed the limit, or has been decoded on its way. */
  chunks: Buffer[] | undefined = [];

  constructor(raw: IncomingMessage, limit: number) {
    const emit: (event: string, ...args: unknown[]) => boolean = raw.emit;
    let size = 0;
    raw.emit = (event: string, ...args: unknown[]) => {
      if (event === "data" && this.chunks) {
        const [chunk] = args;
        size += Buffer.isBuffer(chunk) ? chunk.length : Number.POSITIVE_INFINITY;
        if (size <= limit) this.chunks.push(chunk as Buffer);
        else this.chunks = undefined;
      }
      return emit.call(raw, event, ...args);
    };
  }
}
