import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { allowsBody, bodyKind, impliedType, isWhole, toPayload } from "../../../lib/body/kinds.js";
import { formatted, type Reply } from "../../../lib/bridge.js";
import { copyHeaders, HeaderMap } from "../../../lib/headers/headers.js";
import { patch } from "../../../lib/tuning/patch.js";
import { CappedBody, formOf, type Sample } from "./outcome.js";

/** What would be written for a response, found without writing it. A stream's body fills as someone else reads it. */
export function sampleOf(given: Reply, res: ServerResponse, maxBytes: number): Sample {
  const reply = formatted(given, res);
  const own = reply.ownHeaders();
  const headers = own && own !== res ? copyHeaders(own, HeaderMap.of(res)) : HeaderMap.of(res);
  const type = reply.origin !== "verbatim" && allowsBody(reply.status) && impliedType(reply.body);
  if (type && (reply.origin === "status" || !headers.hasHeader("content-type")))
    headers.setHeader("content-type", type);
  return { kind: "response", status: reply.status, headers, body: bodyOf(reply, maxBytes), form: formOf(given) };
}

function bodyOf({ status, body: source }: Reply, maxBytes: number): CappedBody {
  const body = new CappedBody(maxBytes);
  if (!allowsBody(status) || bodyKind(source) !== "stream") {
    // Koa sends a Map as {}, where ratpack would refuse it.
    const payload = !allowsBody(status) ? "" : bodyKind(source) === "json" ? JSON.stringify(source) : toPayload(source);
    if (isWhole(payload)) body.add(payload);
    body.isComplete = true;
  } else if (source instanceof Readable) {
    // It listens in at `emit`, since a "data" listener would start the flow.
    const emit: (event: string | symbol, ...args: unknown[]) => boolean = source.emit;
    patch(source, "emit", (event: string | symbol, ...args: unknown[]) => {
      if (event === "data") body.add(args[0]);
      body.isComplete ||= event === "end";
      return emit.call(source, event, ...args);
    });
  }
  return body;
}
