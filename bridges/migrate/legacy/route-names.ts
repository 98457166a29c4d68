// Finds the old route that a request went to, when the request is over. This needs no `legacy` option.
import type { IncomingMessage } from "node:http";
import type { Exchange } from "../../../lib/bridge.js";
import { joinPaths, pathOf } from "../../../lib/url/target.js";
import { homeAppOf } from "../../shared/host/host.js";
import { koaContextsOf } from "../../shared/request/koa-contexts.js";
import { nameByRequest } from "./express-router.js";
import { lastKoaRoute } from "./koa-router.js";
import { OldApp } from "./old-app.js";
import { haveSameShape, isReadable } from "./patterns.js";

/** What Express leaves on a request. What stands for a native route has no handlers in its stack. */
type Request = IncomingMessage & { app?: object; baseUrl?: string; route?: { stack?: unknown[] } };

/** Where a request stood when it came to the migration's link. */
export interface Departure {
  readonly exchange: Exchange;
  readonly scope: Exchange["scope"];
  /** Express's `req.route`. */
  readonly earlierRoute: unknown;
}

/** The last old route that the request has come to since, such as `GET /users/:id`. */
export function oldRouteSince({ exchange, scope, earlierRoute }: Departure): string | undefined {
  const { base, basePattern } = exchange.scope.base ? exchange.scope : scope;
  const { raw, method, originalUrl } = exchange.req;
  const path = pathOf(originalUrl);
  let name = (raw as Request).route === earlierRoute ? undefined : expressRoute(exchange, path, base);
  for (const ctx of koaContextsOf(raw)) name ??= lastKoaRoute(ctx, method, path, base);
  return basePattern ? name?.replace(/(?<= ).*/s, (pattern) => joinPaths(basePattern, pattern)) : name;
}

function expressRoute(exchange: Exchange, path: string, base: string): string | undefined {
  const { route, app, baseUrl = "", method = "" } = exchange.req.raw as Request;
  if (!route?.stack?.length) return undefined;
  const nameIn = (owner: unknown): string | undefined =>
    typeof owner === "function" ? OldApp.around(owner).nameOf(route, method, path.slice(base.length)) : undefined;
  return nameIn(app) ?? nameIn(homeAppOf(exchange)) ?? nameByRequest(route, method, baseUrl.slice(base.length));
}

/** Whether an old route is known to be another than a moved route's old self, which may be under a prefix. */
export function isOtherRoute(oldName: string, movedName: string): boolean {
  const [old, moved] = [oldName, movedName].map((one) => one.slice(one.indexOf(" ") + 1)) as [string, string];
  const segments = old.split("/");
  return (
    isReadable(old) && !segments.some((_segment, at) => haveSameShape(`/${segments.slice(at + 1).join("/")}`, moved))
  );
}
