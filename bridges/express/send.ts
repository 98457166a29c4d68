// Sends a native response with Express's `res.json` or `res.send`. An app may have replaced either, say to leave out
// a field. One that was replaced on `express.response` cannot be told from Express's own, so they are always used.

import type { Response } from "express";
import { type Format, type Reply, stageHead } from "../../lib/bridge.js";
import { JsonValue, refuseIfEmptied } from "../../lib/http/body/json.js";
import { bodyKind, toPayload } from "../../lib/http/body/kinds.js";
import { dropUnusableTrailer } from "../../lib/http/headers/head.js";
import { wrapMethod } from "../../lib/patches.js";
import type { ExpressApp } from "./apps.js";

const NO_FORMAT: Format = {};
const PLAIN = { replacer: undefined, spaces: undefined, escape: false, etag: false };
const VIEWS = new WeakMap<Format, { app: ExpressApp; isHome: boolean; view: Response["app"] }>();

/** Whether an Express route would have sent this response with `res.json` or `res.send`. */
export function needsExpress(reply: Reply): boolean {
  if (reply.origin !== "link" || reply.trailers) return false;
  const kind = bodyKind(reply.body);
  return kind !== "stream" && kind !== "none";
}

/** Express's JSON and ETag settings apply only if the app is the home app. */
export function sendWithExpress(res: Response, reply: Reply, isHome: boolean): void {
  const { format, body } = reply;
  if (format || !isHome) res.app = withFormat(res.app as ExpressApp, format ?? NO_FORMAT, isHome);
  const isJson = bodyKind(body) === "json";
  if (isJson) refuseIfEmptied(body, format?.replacer);
  // res.json sets the Content-Type itself, since a replacement for it may send something other than JSON.
  if (isJson) reply.copyHeadTo(res);
  else stageHead(res, reply);
  dropUnusableTrailer(res, false);
  keepCharset(res);
  if (!(format?.etag ?? isHome) && res.req.fresh) Object.defineProperty(res.req, "fresh", { value: false });
  const value = body instanceof JsonValue ? body.value : body;
  if (value === undefined) res.setHeader("Content-Length", 0);
  if (isJson) res.json(value);
  else res.send(toPayload(body));
}

/** Stops `res.send` from changing the charset of a link's Content-Type to UTF-8. */
function keepCharset(res: Response): void {
  const type = res.getHeader("content-type");
  if (typeof type !== "string" || /^[^;]*; charset=utf-8$/.test(type)) return;
  const essence = (text: unknown): string | undefined => String(text).split(";")[0]?.toLowerCase();
  wrapMethod(res, "setHeader", ([name, value], setHeader) =>
    setHeader(name, name === "Content-Type" && essence(value) === essence(type) ? type : value),
  );
}

/** The app as `res.json` and `res.send` are to see it, with the ratpack app's options over its settings. */
function withFormat(app: ExpressApp, format: Format, isHome: boolean): Response["app"] {
  const known = VIEWS.get(format);
  if (known?.app === app && known.isHome === isHome) return known.view;
  const view = Object.assign(Object.create(app), { settings: Object.create(app.settings) });
  const options = isHome ? format : { ...PLAIN, ...format };
  for (const key of ["replacer", "spaces", "escape"] as const)
    if (key in options) view.set(`json ${key}`, options[key]);
  if (options.etag !== undefined) view.set("etag", options.etag);
  VIEWS.set(format, { app, isHome, view });
  return view;
}
