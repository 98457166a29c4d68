// One request body for native links and every foreign reader. A parser's result lives at `req.body`.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { BodyReader, Exchange } from "../../../lib/bridge.js";
import { alreadyRead, collect, expectsBody, isTaken, tooLarge } from "../../../lib/http/body/collect.js";
import { bindEvents } from "../../../lib/http/connection/bind-events.js";
import { isMount } from "../host/mount.js";
import { type KoaContext, koaContextsOf } from "../request/apps.js";
import { Recording, readAndPutBack } from "./replay.js";

const SENT = Symbol("ratpack.bytesAsSent");
const RECORDING = Symbol("ratpack.recording");
const MET_KOA_LINK = Symbol("ratpack.metKoaLink");

/** What is known of the body stays on Node's request, since several mounted apps may see one request. */
type Request = IncomingMessage & {
  app?: { get?(setting: string): unknown };
  query?: unknown;
  body?: unknown;
  _body?: boolean;
  [SENT]?: Promise<Buffer>;
  [RECORDING]?: Recording;
  [MET_KOA_LINK]?: true;
};

export const sharedBody: BodyReader = {
  async read(raw: Request, res, limit) {
    if (!expectsBody(raw)) return Buffer.alloc(0);
    raw[SENT] ??= readShared(raw, res, limit);
    const bytes = await raw[SENT];
    if (bytes.length > limit) throw tooLarge(limit);
    return bytes;
  },
  parsed: (raw: Request) => (isConsumed(raw) ? raw.body : undefined),
  // Parsers give the request a `body`, even an undefined one, whether or not they read it.
  skippedFor(raw: Request) {
    const contexts = koaContextsOf(raw);
    // Koa's parsers read the body only of these methods, and some leave no trace when they do not.
    if (!["POST", "PUT", "PATCH"].includes(raw.method as string) && (raw[MET_KOA_LINK] || contexts.some(mayHaveParser)))
      return "method";
    return "body" in raw || contexts.some(({ request }) => "body" in request) ? "type" : undefined;
  },
  queries(raw: Request) {
    const ofExpress = raw.app?.get?.("query parser") === false ? undefined : raw.query;
    const all = [ofExpress, ...koaContextsOf(raw).map((ctx) => ctx.query)];
    return all.filter((query) => typeof query === "object" && query !== null);
  },
};

/** False for a Koa host whose only middleware is ratpack's. */
function mayHaveParser({ app: { middleware } }: KoaContext): boolean {
  return middleware.length === 0 || !middleware.every(isMount);
}

/** Any Koa link may be a parser. */
export function noteKoaLink(raw: Request): void {
  if (expectsBody(raw)) raw[MET_KOA_LINK] = true;
}

/** Call before foreign code runs, since it may read the body. */
export function offerBody({ req, scope }: Exchange): void {
  const raw: Request = req.raw;
  if (!expectsBody(raw)) return;
  if (isConsumed(raw)) {
    if (raw.body !== undefined) raw._body = true; // How body-parser 1 knows not to read again.
    return;
  }
  if (!raw[SENT] && !isTaken(raw)) raw[RECORDING] ??= new Recording(raw, scope.options.bodyLimit);
  bindEvents(raw);
}

/** Tells native and Express code what a Koa parser made of the body. A parser that skipped the body is ignored. */
export function shareParsed(raw: Request, parsed: unknown): void {
  if (parsed !== undefined && isConsumed(raw)) raw.body = parsed;
}

/** A multipart body marks its own end, so its parser may be done before the request has ended. */
function isConsumed(raw: Request): boolean {
  if (raw.readableEnded) return true;
  const isBeingParsed = raw.readableDidRead && raw.listenerCount("data") > 0 && !raw[SENT];
  return isBeingParsed && /^multipart\//i.test(raw.headers["content-type"] ?? "");
}

function readShared(raw: Request, res: ServerResponse, limit: number): Promise<Buffer> {
  const recording = raw[RECORDING];
  if (isTaken(raw)) {
    const willEnd = raw.readableEnded || raw.readableFlowing;
    return recording?.isIntact && willEnd ? recording.whole(res) : Promise.reject(alreadyRead());
  }
  recording?.stop();
  // Whoever has started the flow would get a body that was put back twice.
  return raw.readableFlowing || raw.readableEnded ? collect(raw, res, limit) : readAndPutBack(raw, res, limit);
}
