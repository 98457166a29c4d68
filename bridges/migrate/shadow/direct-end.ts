// Node would put a shadow's response together as HTTP, only for the head to be dropped again. Its code for that would
// then have met a second kind of response and of socket, which slows it for every real request too. So where no code
// could tell, a 200 with a body of text goes straight from `res.end` to the connection's receiver.
import { ServerResponse } from "node:http";
import { bodyKind } from "../../../lib/body/kinds.js";
import type { RequestHooks } from "../../../lib/bridge.js";
import type { MemoryConnection } from "../../../lib/memory/memory-connection.js";
import { patch } from "../../../lib/tuning/patch.js";

const EMPTY_HEAD = "\r\n\r\n";

/** Node's private fields, which say that a response has been written. */
const WRITTEN = { _header: EMPTY_HEAD, _headerSent: true, finished: true };

const { end: nodeEnd, writeHead: nodeWriteHead } = ServerResponse.prototype;

/** A tracer that loaded first may have wrapped them. Node's own name these private symbols. */
const ARE_NODES = String(nodeEnd).includes("kCorked") && String(nodeWriteHead).includes("kOutHeaders");

/** Hooks for the copy of a request. Make them before any link runs. */
export function endDirectly(connection: MemoryConnection): RequestHooks {
  const { req, res } = connection;
  // The connection has a `writeHead` of its own, which calls that of the prototype that the response has now.
  const { writeHead } = res;
  const mayApply = ARE_NODES && req.method !== "HEAD" && Object.getPrototypeOf(res).writeHead === nodeWriteHead;
  const countListeners = (): number =>
    res.listenerCount("prefinish") + res.listenerCount("finish") + res.listenerCount("close");
  const ownListeners = countListeners();
  const isUnwatched = (): boolean => res.writeHead === writeHead && countListeners() === ownListeners;

  const end = (...args: unknown[]): ServerResponse => {
    const isUsual = res.statusCode === 200 && !res.statusMessage && args.length === 1 && typeof args[0] === "string";
    if (!isUsual || res.headersSent || !isUnwatched()) return Reflect.apply(nodeEnd, res, args);
    Object.assign(res, WRITTEN);
    connection.written(EMPTY_HEAD + args[0], "utf8", () => process.nextTick(() => res.emit("finish")));
    return res;
  };
  return {
    send({ body }) {
      const kind = bodyKind(body);
      if (mayApply && res.end === nodeEnd && (kind === "json" || kind === "text")) patch(res, "end", end);
      return false;
    },
  };
}
