// Node would put a shadow's response together as HTTP, only for the head to be dropped again. Its code for that would
// then have met a second kind of response and of socket, which slows it for every real request too. So a plain answer
// goes straight from `res.end` to the connection's receiver.
import { ServerResponse } from "node:http";
import { bodyKind } from "../../../lib/body/kinds.js";
import type { RequestHooks } from "../../../lib/bridge.js";
import type { MemoryConnection } from "../../../lib/memory/memory-connection.js";
import { patch } from "../../../lib/tuning/patch.js";

const EMPTY_HEAD = "\r\n\r\n";

/** Node's private fields, which say that a response has been written. */
const WRITTEN = { _header: EMPTY_HEAD, _headerSent: true, finished: true };

/** Hooks for the copy of a request. Make them before any link runs. */
export function endDirectly(connection: MemoryConnection): RequestHooks {
  const { req, res } = connection;
  const { writeHead } = res;
  const nodeEnd = ServerResponse.prototype.end;
  // Node has rules of its own for other answers, and middleware that has replaced `writeHead` waits for it to be called.
  const isPlain = (): boolean =>
    res.statusCode === 200 && !res.statusMessage && !res.headersSent && res.writeHead === writeHead;

  const end = (...args: unknown[]): ServerResponse => {
    if (args.length !== 1 || typeof args[0] !== "string" || !isPlain()) return Reflect.apply(nodeEnd, res, args);
    Object.assign(res, WRITTEN);
    connection.written(EMPTY_HEAD + args[0], "utf8", () => process.nextTick(() => res.emit("finish")));
    return res;
  };
  const isHead = req.method === "HEAD";
  return {
    send({ body }) {
      const kind = bodyKind(body);
      if (res.end === nodeEnd && !isHead && (kind === "json" || kind === "text")) patch(res, "end", end);
      return false;
    },
  };
}
