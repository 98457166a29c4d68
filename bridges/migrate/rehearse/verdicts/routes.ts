// Which routes a rehearsal judges.

import { Refusal } from "../refusal.js";
import { findMissedRoute } from "../requests/hosts.js";
import type { Line } from "../requests/line.js";
import type { Ready } from "../run/messages.js";
import type { Turn } from "../run/player.js";
import { OTHER } from "./verdicts.js";

/** Those that `--route` names, or all. */
export function chooseRoutes(
  { routes, liveRoutes }: Pick<Ready, "routes" | "liveRoutes">,
  wanted: readonly string[],
): readonly string[] {
  const unknown = wanted.find((route) => !routes.includes(route));
  if (unknown && liveRoutes.includes(unknown))
    throw new Refusal(`${unknown} is live, so there is no old route to compare it with.`);
  if (unknown) throw new Refusal(`--route "${unknown}" names no route. There are:\n  ${routes.join("\n  ")}`);
  if (routes.length === 0)
    throw new Refusal(
      'There is nothing to judge: every route of the migration is live. Give it stages such as { "*": "off" }.',
    );
  return routes.filter((route) => wanted.length === 0 || wanted.includes(route));
}

/** The same for two whole services. Its rows are the routes that answered, which `names` has, and those that no request came to. */
export function chooseOfWhole(
  app: Ready,
  turns: readonly Turn[],
  names: readonly string[],
  wanted: readonly string[],
): readonly string[] {
  const entered = new Set(turns.flatMap((turn) => turn.entered));
  const routes = new Set([...app.routes.filter((route) => names.includes(route) || !entered.has(route)), ...names]);
  return chooseRoutes({ routes: [...routes], liveRoutes: [] }, wanted);
}

/** The route of a request that no new route answered. */
export function oldRouteOf(line: Line, { route, outcome }: Turn, { hasMigration, knownRoutes }: Ready): string {
  return (hasMigration ? (route ?? findMissedRoute(line, outcome, knownRoutes)) : undefined) ?? OTHER;
}
