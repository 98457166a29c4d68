import type { Exchange } from "../../lib/seam.js";
import { contextsOf } from "../shared/contexts.js";

/** The name of the route that the old code took, from what its router left behind. */
export function oldRouteOf({ req }: Exchange, method: string): string {
  const { route, baseUrl = "" } = req.raw as { route?: { path?: unknown }; baseUrl?: string };
  const inKoa = contextsOf<{ ctx: { _matchedRoute?: string } }>(req.raw).find(({ ctx }) => ctx._matchedRoute)?.ctx
    ._matchedRoute;
  if (inKoa === undefined && route?.path === undefined) return `${method} (no route)`;
  return `${method} ${inKoa ?? (baseUrl && route?.path === "/" ? baseUrl : baseUrl + String(route?.path))}`;
}
