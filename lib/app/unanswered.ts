// What an app that has no host does with a request that no link answered.
import type { Scope } from "../chain/environment.js";
import type { Step } from "../chain/step.js";
import { foreignReply, type Reply, reply, statusReply } from "../response/reply.js";
import { ALL } from "../router/router.js";

export function unanswered(notFound: readonly Step[], scopeOf: (outer: Scope) => Scope): Step {
  return {
    run(chain) {
      const { exchange } = chain;
      const { raw, req, allowedMethods } = exchange;
      exchange.res ??= raw.headersSent ? foreignReply(raw) : byMethod(req.method, allowedMethods);
      if (exchange.res) return chain.end();
      chain.insert([NOT_FOUND]);
      chain.insert(notFound, scopeOf(exchange.scope));
    },
  };
}

const NOT_FOUND: Step = {
  run(chain) {
    chain.exchange.res ??= statusReply(404);
    chain.exchange.res.status = 404;
    chain.end();
  },
};

/** The answer for a path that has routes, if only for other methods. */
function byMethod(method: string, routed: Set<string> | undefined): Reply | undefined {
  if (!routed) return undefined;
  const methods = new Set([...routed, ...(routed.has("GET") ? ["HEAD"] : [])]);
  const hasAll = methods.delete(ALL);
  const headers = { Allow: [...new Set([...methods, "OPTIONS"])].sort().join(", ") };
  if (method === "OPTIONS" && methods.size > 0) return reply(null, { headers });
  return hasAll || methods.has(method) ? undefined : statusReply(405, headers);
}
