// Finds the old route that a request went to, when the request is over.
import type { IncomingMessage } from "node:http";
import type { Exchange } from "../../../lib/bridge.js";
import { joinPaths } from "../../../lib/http/url.js";
import { koaContextsOf } from "../../shared/request/apps.js";
import { nameByRequest } from "./express-router.js";
import { lastKoaRoute } from "./koa-router.js";
import { OldApp } from "./old-app.js";
import { haveSameShape, isReadable } from "./patterns.js";

/** What Express leaves on a request. The `req.route` of a native route has no handlers in its stack. */
type Request = IncomingMessage & { app?: object; baseUrl?: string; route?: { stack?: unknown[] } };

/** The state of a request when it first reached the migration's link. */
export interface Departure {
  readonly exchange: Exchange;
  readonly scope: Exchange["scope"];
  readonly homeApp: object | undefined;
  /** Express's `req.route`. */
  readonly earlierRoute: unknown;
}

/** The last old route that the request has reached since its departure, such as `GET /users/:id`. */
export function oldRouteSince(departure: Departure): string | undefined {
  const { exchange, scope, earlierRoute } = departure;
  const { raw: req, originalUrl }: { raw: Request; originalUrl: string } = exchange.req;
  const { base, basePattern } = exchange.scope.base ? exchange.scope : scope;
  const name =
    (req.route === earlierRoute ? undefined : expressRoute(departure, base)) ?? koaRoute(req, originalUrl, base);
  return basePattern ? name?.replace(/(?<= ).*/s, (pattern) => joinPaths(basePattern, pattern)) : name;
}

function expressRoute({ exchange, homeApp }: Departure, base: string): string | undefined {
  const { raw: req, originalUrl }: { raw: Request; originalUrl: string } = exchange.req;
  const { route, app, method = "" } = req;
  if (!route?.stack?.length) return undefined;
  return (
    oldAppAround(app)?.nameOf(route, method, originalUrl, base) ??
    oldAppAround(homeApp)?.nameOf(route, method, originalUrl, base) ??
    nameByRequest(route, method, req.baseUrl?.slice(base.length) ?? "")
  );
}

function oldAppAround(app: unknown): OldApp | undefined {
  return typeof app === "function" ? OldApp.around(app) : undefined;
}

function koaRoute(req: Request, url: string, base: string): string | undefined {
  let name: string | undefined;
  for (const ctx of koaContextsOf(req)) name ??= lastKoaRoute(ctx, req.method as string, url, base);
  return name;
}

/** Whether an old route is known not to be the one that a moved route replaces, even under a prefix. */
export function isOtherRoute(oldName: string, movedName: string): boolean {
  const [old, moved] = [oldName, movedName].map((one) => one.slice(one.indexOf(" ") + 1)) as [string, string];
  const segments = old.split("/");
  return (
    isReadable(old) && !segments.some((_segment, at) => haveSameShape(`/${segments.slice(at + 1).join("/")}`, moved))
  );
}
