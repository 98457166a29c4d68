import type { AppRuntime, Chain } from "../../lib/bridge.js";
import type { Arrival } from "./arrivals.js";

/**
 * Sends a request into an app, and asks `mayRun` at each route that it comes to, by whatever rewrite. If not, it
 * leaves the app there and then. `left` is called when it comes out in any way but with a final response,
 * with the chain that it is on then, which behind an `around` or Koa link is an inner one.
 */
export function enterApp(
  chain: Chain,
  app: AppRuntime,
  mayRun: (route: Arrival) => boolean,
  left: (rest: Chain) => void,
): void {
  const { exchange } = chain;
  const { req, res: draft, scope: outside } = exchange;
  let isInside = true;
  const leave = (rest: Chain): void => {
    isInside = false;
    left(rest);
  };
  chain.insert([{ runsOn: "always", isRouting: true, run: leave }]);
  const exit = chain.bookmark();
  chain.insert([app]);

  exchange.addHooks({
    onRoute(method) {
      if (!isInside || method === undefined) return;
      const pattern = req.fullRoute?.slice(outside.basePattern.length) || "/";
      const path = exchange.scope.base.slice(outside.base.length) + req.path;
      if (mayRun({ name: `${method} ${pattern}`, pattern, path, base: outside.base })) return;
      exchange.res = draft;
      exchange.setRoute();
      chain.jumpTo(exit);
    },
  });
}
