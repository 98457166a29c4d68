// Serves the app on loopback, and notes which routes each request comes to.
import { subscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from "node:http";
import { type AddressInfo, Server } from "node:net";
import { type AppRuntime, type Chain, channels, listRoutes, runtimeOf, toSteps } from "../../../../lib/bridge.js";
import { attempt } from "../../../../lib/http/errors/thrown.js";
import { pathOf } from "../../../../lib/http/url.js";
import type { App } from "../../../../lib/index.js";
import { wrapMethod } from "../../../../lib/patches.js";
import type { InnerMigration } from "../../inner.js";
import { routeName } from "../../stages.js";
import { Refusal } from "../refusal.js";
import type { Client } from "../run/messages.js";

/** What is known of one request. */
export interface Notes {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  /** As it was sent. */
  readonly path: string;
  readonly closed: Promise<unknown>;
  /** Every ratpack route that it went through. */
  readonly entered: string[];
  /** Those whose last link it came to. */
  readonly handled: string[];
  route?: string | undefined;
  isAnsweredByNew: boolean;
  koaContext?: object;
}

export class AppServer {
  /** Of the latest request. */
  notes: Notes | undefined;
  /** Who the next request is to seem to come from. */
  client: Client = {};
  port = 0;

  async listen(app: unknown, migration: InnerMigration | undefined): Promise<void> {
    const runtime =
      migration?.runtime ?? (isRatpackApp(app) ? attempt(() => runtimeOf(toSteps([app], "")[0])) : undefined);
    if (runtime) this.#watchHandlers(runtime);
    this.#watchRoutes(migration);
    const server = await this.#serve(app);
    this.port = (server.address() as AddressInfo).port;
    subscribe("http.server.request.start", (message) => {
      const {
        request: req,
        response: res,
        server: receiver,
      } = message as { request: IncomingMessage; response: ServerResponse; server: object };
      // The app may send requests to itself.
      if (receiver !== server || this.notes) return;
      const { address, isHttps } = this.client;
      if (address) Object.defineProperty(req.socket, "remoteAddress", { value: address });
      if (isHttps) Object.defineProperty(req.socket, "encrypted", { value: true });
      const closed = new Promise((resolve) => res.once("close", resolve));
      this.notes = { req, res, path: pathOf(req.url ?? ""), closed, entered: [], handled: [], isAnsweredByNew: false };
    });
  }

  #notesOf(req: object): Notes | undefined {
    return this.notes?.req === req ? this.notes : undefined;
  }

  #watchRoutes(migration: InnerMigration | undefined): void {
    migration?.events.watch({
      onAnswer: ({ exchange, route, isMoved, side }) =>
        Object.assign(this.#notesOf(exchange.req.raw) ?? {}, {
          route: isMoved ? route : undefined,
          isAnsweredByNew: side === "ratpack",
        }),
    });
    channels.route.subscribe((message) => {
      const { request, method, route: pattern } = message as { request: object; method?: string; route?: string };
      const route = pattern === undefined ? undefined : `${method} ${pattern}`;
      if (!migration) Object.assign(this.#notesOf(request) ?? {}, { route, isAnsweredByNew: route !== undefined });
      if (route) this.#notesOf(request)?.entered.push(route);
    });
  }

  /** A handler that never ran leaves no trace in the coverage, so each route's last link is watched. */
  #watchHandlers(runtime: AppRuntime): void {
    for (const route of listRoutes(runtime)) {
      const last = route.steps.findLast(({ isRouting, runsOn }) => !isRouting && !runsOn);
      if (!last) continue;
      wrapMethod(last, "run", ([chain], run) => {
        this.#notesOf((chain as Chain).exchange.req.raw)?.handled.push(routeName(route));
        return run(chain);
      });
    }
  }

  async #serve(app: unknown): Promise<Server> {
    if (isRatpackApp(app)) return (await app.serve("127.0.0.1:0")).raw;
    const koa = app as { callback?(): RequestListener; createContext?: unknown } | undefined;
    if (koa?.createContext) {
      wrapMethod(koa, "createContext", (args, create) => {
        const koaContext = create(...args) as object;
        Object.assign(this.#notesOf(args[0] as object) ?? {}, { koaContext });
        return koaContext;
      });
    }
    const listener = koa?.createContext ? koa.callback?.() : app;
    const server =
      app instanceof Server ? app : typeof listener === "function" && createServer(listener as RequestListener);
    if (!server)
      throw new Refusal(
        "setUp must give { app }: an Express, Koa or ratpack app, a request listener, or a Node server",
      );
    if (server.listening)
      throw new Refusal("The server that setUp gives must not be listening. The rehearsal chooses its port.");
    await once(server.listen(0, "127.0.0.1"), "listening");
    return server;
  }
}

export function isRatpackApp(app: unknown): app is App {
  return typeof app === "object" && app !== null && "serve" in app && "routes" in app;
}
