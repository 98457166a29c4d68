// One body for native links and every foreign reader. A parser's result lives at `req.body`.
import type { IncomingMessage } from "node:http";
import { bindEvents, type Exchange, reading } from "../../lib/seam.js";
import { Recording } from "./record-body.js";
import { readAndPutBack } from "./replay-body.js";

const SENT = Symbol("bytes as sent");
const RECORDING = Symbol("recording");

/** What is known of the body stays on Node's request, since several mounted apps may see one request. */
type Request = IncomingMessage & { body?: unknown; _body?: boolean; [SENT]?: Promise<Buffer>; [RECORDING]?: Recording };

export const sharedBody: reading.BodySource = {
  async read(raw: Request, res, limit) {
    if (!reading.expectsBody(raw)) return Buffer.alloc(0);
    raw[SENT] ??= readShared(raw, res, limit);
    const bytes = await raw[SENT];
    if (bytes.length > limit) throw reading.tooLarge(limit);
    return bytes;
  },
  parsed: (raw: Request) => (raw.readableEnded ? raw.body : undefined),
};

/** Call before foreign code runs, since it may read the body. */
export function offerBody({ req, bodyLimit }: Exchange): void {
  const raw: Request = req.raw;
  if (!reading.expectsBody(raw)) return;
  if (raw.readableEnded) {
    if (raw.body !== undefined) raw._body = true; // How body-parser 1 knows not to read again.
    return;
  }
  if (!raw[SENT] && !reading.isTaken(raw)) raw[RECORDING] ??= new Recording(raw, bodyLimit);
  bindEvents(raw);
}

/** Tells the other sides what a parser made of the body. One that skipped the body has no say. */
export function shareParsed(raw: Request, parsed: unknown): void {
  if (parsed !== undefined && raw.readableEnded) raw.body = parsed;
}

async function readShared(raw: Request, res: Exchange["out"], limit: number): Promise<Buffer> {
  const recording = raw[RECORDING];
  if (!reading.isTaken(raw)) {
    if (recording) recording.chunks = undefined;
    // Whoever has started the flow would get a body that was put back twice.
    const isFlowing = raw.readableFlowing || raw.readableEnded;
    return isFlowing ? reading.collect(raw, res, limit) : readAndPutBack(raw, res, limit);
  }
  if (!recording?.chunks || !(raw.readableEnded || raw.readableFlowing)) throw reading.alreadyRead();
  await reading.collect(raw, res, limit);
  if (!recording.chunks) throw reading.tooLarge(limit);
  return reading.join(recording.chunks);
}
