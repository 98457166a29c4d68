// What an app that has no host does with a request that no link answered.
import type { Scope } from "../chain/environment.js";
import type { Exchange } from "../chain/exchange.js";
import type { Step } from "../chain/step.js";
import { foreignReply, type Reply, reply, statusReply } from "../response/reply.js";
import { ALL } from "../router/router.js";

export function unanswered(notFound: readonly Step[], scopeOf: (outer: Scope) => Scope): Step {
  return {
    run(chain) {
      const { exchange } = chain;
      const { raw, req, allowed } = exchange;
      exchange.res ??= raw.headersSent ? foreignReply(raw) : byMethod(req.method, allowed);
      if (exchange.res) return chain.end();
      const scope = scopeOf(exchange.scope);
      chain.insert([NOT_FOUND], scope);
      chain.insert(notFound, scope);
    },
  };
}

const NOT_FOUND: Step = {
  run(chain) {
    chain.exchange.res ??= Object.assign(statusReply(404), { format: chain.exchange.scope.options.format });
    chain.exchange.res.status = 404;
    chain.end();
  },
};

/** The answer for a path that has routes, if only for other methods. */
function byMethod(method: string, allowed: Exchange["allowed"]): Reply | undefined {
  if (!allowed) return undefined;
  const { methods: routed, format } = allowed;
  const methods = new Set([...routed, ...(routed.has("GET") ? ["HEAD"] : [])]);
  const hasAll = methods.delete(ALL);
  const headers = { Allow: [...new Set([...methods, "OPTIONS"])].sort().join(", ") };
  if (method === "OPTIONS" && methods.size > 0) return reply(null, { headers });
  return hasAll || methods.has(method) ? undefined : Object.assign(statusReply(405, headers), { format });
}
