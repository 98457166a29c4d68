import type { AppRuntime, Chain } from "../../lib/bridge.js";
import { type Arrival, isGuard } from "./arrivals.js";

/** What a request does at a moved route: runs it, goes on to the next moved route, or leaves for the old code. */
export type Course = "run" | "skip" | "leave";

const SAFE_METHODS = ["GET", "HEAD", "OPTIONS", "TRACE"];

/**
 * Sends a request into an app, and asks for its course at each route that it comes to, by whatever rewrite.
 * `left` is called when it comes out in any way but with a final response, with the chain that it is on then,
 * which behind an `around` or Koa link is an inner one.
 */
export function enterApp(
  chain: Chain,
  app: AppRuntime,
  courseAt: (route: Arrival) => Course,
  left: (rest: Chain, unanswered: Arrival | undefined) => void,
): void {
  const { exchange } = chain;
  const { req, res: draft, scope: outside } = exchange;
  let isInside = true;
  let current: Arrival | undefined;
  /** A route that ran for a write, and gave no response. */
  let unanswered: Arrival | undefined;
  const leave = (rest: Chain): void => {
    isInside = false;
    left(rest, rest.error || exchange.res ? undefined : unanswered);
  };
  chain.insert([{ runsOn: "always", isRouting: true, run: leave }]);
  const exit = chain.bookmark();
  chain.insert([app]);

  exchange.addHooks({
    onRoute(method) {
      if (!isInside || method === undefined) return;
      const pattern = req.fullRoute?.slice(outside.basePattern.length) || "/";
      const path = exchange.scope.base.slice(outside.base.length) + req.path;
      current = { name: `${method} ${pattern}`, pattern, path, base: outside.base };
      const course = courseAt(current);
      if (course === "run") return;
      exchange.res = draft;
      exchange.setRoute();
      if (course === "skip") chain.skip("route");
      else chain.jumpTo(exit);
    },
    onUnanswered() {
      if (isInside && current && !isGuard(current) && !SAFE_METHODS.includes(req.method)) unanswered = current;
    },
  });
}
