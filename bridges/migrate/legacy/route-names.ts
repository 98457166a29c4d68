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

export interface ReachedRoute {
  /** Such as `GET /users/:id`. */
  readonly name: string;
  /** The framework's own object. */
  readonly route: object;
}

/** Where a request stood when it came to the migration's link. */
export class Departure {
  readonly #exchange: Exchange;
  readonly #scope: Exchange["scope"];
  readonly #earlierRoute: unknown;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
    this.#scope = exchange.scope;
    this.#earlierRoute = (exchange.req.raw as Request).route;
  }

  /** The last old route that the request has come to since. */
  reached(): ReachedRoute | undefined {
    const { base, basePattern } = this.#exchange.scope.base ? this.#exchange.scope : this.#scope;
    const { raw, method, originalUrl } = this.#exchange.req;
    const path = pathOf(originalUrl);
    let reached = this.#inExpress(path.slice(base.length), base);
    for (const ctx of koaContextsOf(raw)) reached ??= lastKoaRoute(ctx, method, path, base);
    if (!reached || !basePattern) return reached;
    return { ...reached, name: reached.name.replace(/(?<= ).*/s, (pattern) => joinPaths(basePattern, pattern)) };
  }

  #inExpress(path: string, base: string): ReachedRoute | undefined {
    const { route, app, baseUrl = "", method = "" } = this.#exchange.req.raw as Request;
    if (!route?.stack?.length || route === this.#earlierRoute) return undefined;
    const nameIn = (owner: unknown): string | undefined =>
      typeof owner === "function" ? OldApp.around(owner).nameOf(route, method, path) : undefined;
    const name = nameIn(app) ?? nameIn(homeAppOf(this.#exchange));
    return { route, name: name ?? nameByRequest(route, method, baseUrl.slice(base.length)) };
  }
}

/** Whether an old route is known to be another than a moved route's old self, which may be under a prefix. */
export function isOtherRoute({ name }: ReachedRoute, movedName: string): boolean {
  const [old, moved] = [name, movedName].map((one) => one.slice(one.indexOf(" ") + 1)) as [string, string];
  const segments = old.split("/");
  return (
    isReadable(old) && !segments.some((_segment, at) => haveSameShape(`/${segments.slice(at + 1).join("/")}`, moved))
  );
}
