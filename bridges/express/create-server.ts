import type { RequestListener, Server } from "node:http";
import { stableShapeClasses } from "../../lib/tuning/before-node-24/stable-shape.js";
import { type CreateServerOptions, createHostServer } from "../shared/create-server.js";

/**
 * Stands in for `http.createServer(app)`. The server is Node's, and is not yet listening. Every answer is that of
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
