// Sends a native response with Express's `res.json` or `res.send`, for code that has replaced one of them.
import type { Response } from "express";
import { refuseIfEmptied } from "../../lib/body/json.js";
import { bodyKind, toPayload } from "../../lib/body/kinds.js";
import { type Format, type Reply, stageHead } from "../../lib/bridge.js";
import type { ExpressApp } from "./apps.js";
import { isExpressOwn, type Sender } from "./own-senders.js";

/** Whether a method that would have sent this response was replaced, on the response or for the whole app. */
export function needsExpress(res: Response, app: ExpressApp, reply: Reply): boolean {
  if (reply.origin !== "link" || reply.trailers) return false;
  const kind = bodyKind(reply.body);
  if (kind === "stream" || kind === "none") return false;
  return isReplaced(res, app, "send") || (kind === "json" && isReplaced(res, app, "json"));
}

export function sendWithExpress(res: Response, reply: Reply): void {
  const { format, body } = reply;
  if (format) res.app = withFormat(res.app as ExpressApp, format);
  if (bodyKind(body) === "json") {
    refuseIfEmptied(body, format?.replacer);
    // The type is left to res.json, since what stands in for it may answer with something else.
    reply.copyHeadTo(res);
    res.json(body);
  } else {
    stageHead(res, reply);
    res.send(toPayload(body));
  }
}

function isReplaced(res: Response, app: ExpressApp, name: Sender): boolean {
  return Object.hasOwn(res, name) || !isExpressOwn(app.response, name);
}

/** The app as `res.json` and `res.send` are to see it, with the ratpack app's options over its settings. */
function withFormat(app: ExpressApp, format: Format): Response["app"] {
  const view = Object.assign(Object.create(app), { settings: Object.create(app.settings) });
  for (const key of ["replacer", "spaces", "escape"] as const) if (key in format) view.set(`json ${key}`, format[key]);
  if (format.etag !== undefined) view.set("etag", format.etag);
  return view;
}
