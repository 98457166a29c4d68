import type { RequestListener, Server } from "node:http";
import { type CreateServerOptions, createHostServer } from "../shared/create-server.js";

/**
 * Stands in for `http.createServer(app.callback())`, and takes the app or that callback. The server is Node's, and
 * is not yet listening. Every answer is that of `app.listen`.
 * @example
 * createServer(legacy).listen(3000);
 */
export function createServer(
  app: { callback(): RequestListener } | RequestListener,
  options: CreateServerOptions = {},
): Server {
  const listener = typeof app === "function" ? app : app?.callback?.();
  if (typeof listener !== "function") throw new TypeError("createServer() takes what new Koa() gives");
  return createHostServer(listener, options);
}
