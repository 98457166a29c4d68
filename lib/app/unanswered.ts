// What an app that has no host does with a request that no link answered.
import type { Scope } from "../chain/exchange.js";
import type { Step, Walk } from "../chain/walk.js";
import { foreignReply, type Reply, reply, statusReply } from "../response/reply.js";
import { ALL } from "../router/router.js";

export function unanswered(notFound: readonly Step[], scopeOf: (outer: Scope) => Scope): Step {
  return {
    run(walk) {
      const { exchange } = walk;
      exchange.res ??= exchange.raw.headersSent
        ? foreignReply(exchange.raw)
        : byMethod(exchange.req.method, exchange.allowed);
      if (exchange.res) return walk.end();
      walk.push(NOT_FOUND);
      return walk.push(notFound, scopeOf(exchange.scope));
    },
  };
}

const NOT_FOUND: Step[] = [
  {
    run(walk: Walk) {
      walk.exchange.res ??= statusReply(404);
      walk.exchange.res.status = 404;
      return walk.end();
    },
  },
];

/** The answer for a path that has routes, if only for other methods. */
function byMethod(method: string, routed: Set<string> | undefined): Reply | undefined {
  if (!routed) return undefined;
  const methods = new Set([...routed, ...(routed.has("GET") ? ["HEAD"] : [])]);
  const hasAll = methods.delete(ALL);
  const headers = { Allow: [...new Set([...methods, "OPTIONS"])].sort().join(", ") };
  if (method === "OPTIONS" && methods.size > 0) return reply(null, { headers });
  return hasAll || methods.has(method) ? undefined : statusReply(405, headers);
}
