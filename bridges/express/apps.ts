// Finds the Express app that bridged middleware runs in, and makes a server for an Express app.

import type { RequestListener, Server } from "node:http";
import type { Application } from "express";
import type { BridgedEnvironment, Settings } from "../../lib/bridge.js";
import { stableShapeClasses } from "../../lib/server/tuning/before-node-24.js";
import type { Prototypes } from "../../lib/server/tuning/message-classes.js";
import { type CreateServerOptions, createHostServer } from "../shared/create-server.js";
import { isExpressApp as isAnyExpressApp, missingPeer } from "../shared/frameworks.js";
import { claimPrototype } from "../shared/request/getters.js";

/** An app that `express()` made. */
export type ExpressApp = Application & Prototypes & { parent?: object };

const defaults = new WeakMap<Settings, ExpressApp>();

export function loadExpress(): () => ExpressApp {
  try {
    return require("express");
  } catch (error) {
    throw missingPeer(error, "express", "express", "4 or 5");
  }
}

/** The app for middleware with no `app` option: an Express home app, or else `named`, or else a default app. */
export function appFor({ home, settings }: BridgedEnvironment, named?: object): ExpressApp {
  return isExpressApp(home?.app) ? home.app : ((named as ExpressApp | undefined) ?? defaultApp(settings));
}

/** The default app trusts the same proxies as ratpack. */
function defaultApp(settings: Settings): ExpressApp {
  let app = defaults.get(settings);
  if (!app) {
    app = loadExpress()();
    app.disable("x-powered-by").set("trust proxy", settings.trustProxy ?? false);
    claimPrototype(app.request);
    defaults.set(settings, app);
  }
  return app;
}

export function isDefaultApp(app: ExpressApp, settings: Settings): boolean {
  return app === defaults.get(settings);
}

export const isExpressApp = isAnyExpressApp<ExpressApp>;

/** Express 4 has no getter for `query`. */
export function isExpress4(app: ExpressApp): boolean {
  return !("query" in app.request);
}

/** Lets an app inherit settings and extensions, as `parent.use(app)` would, if it has no parent and the same Express. */
export function adopt(app: ExpressApp, parent: ExpressApp): void {
  if (app.parent || app === parent || descends(parent.request, app.request)) return;
  if (!descends(parent.request, Object.getPrototypeOf(app.request))) return;
  app.parent = parent;
  app.emit("mount", parent);
}

function descends(object: object, ancestor: object): boolean {
  return Object.prototype.isPrototypeOf.call(ancestor, object);
}

/**
 * Replaces `http.createServer(app)`. Returns Node's own server, not yet listening. Every response is the same as with
 * `app.listen`.
 * @example
 * createServer(legacy).listen(3000);
 */
export function createServer(app: RequestListener, options: CreateServerOptions = {}): Server {
  if (typeof app !== "function") {
    throw new TypeError('createServer() takes what express() gives. For a Koa app, import it from "ratpack-ts/koa".');
  }
  return createHostServer(app, { ...stableShapeClasses(), ...options });
}
