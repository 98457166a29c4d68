// Reads a request's body and leaves it unread, for a parser or proxy that comes later. A stream can
// be given back what was taken from it until it emits "end", and it does not emit that while every
// read asks for exactly what it holds.
import type { IncomingMessage, ServerResponse } from "node:http";
import { ByteList } from "../../../lib/body/byte-list.js";
import { checkReadable, cutShort, discardRest, isCancelled, tooLarge } from "../../../lib/body/collect.js";
import { Recording } from "./recording.js";

export function readAndPutBack(raw: IncomingMessage, res: ServerResponse, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    checkReadable(raw, res);
    const body = new ByteList();
    const putBack = (): Buffer => {
      const bytes = body.bytes();
      raw.off("newListener", makeWay).off("readable", take).off("close", left).unshift(bytes);
      return bytes;
    };
    const take = (): boolean => {
      while (raw.readableLength > 0) body.add(raw.read(raw.readableLength));
      if (body.size <= limit && !isAllIn(raw)) return false;
      const bytes = putBack();
      if (bytes.length > limit) reject(tooLarge(limit));
      else if (isCancelled(raw, bytes.length)) reject(cutShort());
      else resolve(bytes);
      return true;
    };
    const left = (): unknown => (!raw.destroyed && take()) || reject(cutShort());
    // A second reader has come before the end. It gets the body from the start, and this one listens beside it.
    const makeWay = (event: string): void => {
      if (event !== "data" && event !== "readable") return;
      putBack();
      resolve(new Recording(raw, limit).whole(res));
    };

    discardRest(raw, res);
    if (take()) return;
    raw.read(0); // Or else adding the listener reads on the next tick, which would end an empty body.
    raw.on("readable", take).on("close", left).on("newListener", makeWay);
  });
}

/** Not `complete`, which requests that adapters make for serverless platforms claim from the start. */
function isAllIn(raw: IncomingMessage): boolean {
  return (raw as IncomingMessage & { _readableState: { ended: boolean } })._readableState.ended;
}
