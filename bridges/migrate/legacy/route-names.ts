// Finds the old route that a request went to, when the request is over. This needs no `legacy` option.
import type { IncomingMessage } from "node:http";
import type { Exchange } from "../../../lib/bridge.js";
import { joinPaths } from "../../../lib/url/target.js";
import { koaContextsOf } from "../../shared/request/koa-contexts.js";
import { nameByRequest } from "./express-router.js";
import { lastKoaRoute } from "./koa-router.js";
import { OldApp } from "./old-app.js";
import { haveSameShape, isReadable } from "./patterns.js";

/** What Express leaves on a request. What stands for a native route has no handlers in its stack. */
type Request = IncomingMessage & { app?: object; baseUrl?: string; route?: { stack?: unknown[] } };

/** Where a request stood when it came to the migration's link. */
export interface Departure {
  readonly req: Request;
  readonly originalUrl: string;
  readonly homeApp: object | undefined;
  /** Express's `req.route`. */
  readonly earlierRoute: unknown;
  /** Where it was when it first met the link. A later meeting does not change this. */
  position: Position | undefined;
}

/** A request's exchange, and the ratpack prefixes that it was under. */
interface Position {
  readonly exchange: Exchange | undefined;
  readonly scope: Pick<Exchange["scope"], "base" | "basePattern">;
}

/** The position of a request that a host sent straight on. */
export const IN_NO_CHAIN: Position = { exchange: undefined, scope: { base: "", basePattern: "" } };

/** The last old route that the request has come to since, such as `GET /users/:id`. */
export function oldRouteSince(departure: Departure): string | undefined {
  const { req, originalUrl, earlierRoute } = departure;
  const { exchange, scope } = departure.position ?? IN_NO_CHAIN;
  const { base, basePattern } = exchange?.scope.base ? exchange.scope : scope;
  const name =
    (req.route === earlierRoute ? undefined : expressRoute(departure, base)) ?? koaRoute(req, originalUrl, base);
  return basePattern ? name?.replace(/(?<= ).*/s, (pattern) => joinPaths(basePattern, pattern)) : name;
}

function expressRoute({ req, originalUrl, homeApp }: Departure, base: string): string | undefined {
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

/** Whether an old route is known to be another than a moved route's old self, which may be under a prefix. */
export function isOtherRoute(oldName: string, movedName: string): boolean {
  const [old, moved] = [oldName, movedName].map((one) => one.slice(one.indexOf(" ") + 1)) as [string, string];
  const segments = old.split("/");
  return (
    isReadable(old) && !segments.some((_segment, at) => haveSameShape(`/${segments.slice(at + 1).join("/")}`, moved))
  );
}
