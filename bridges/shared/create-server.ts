import { createServer, type RequestListener, type Server, type ServerOptions } from "node:http";
import { allowBatches, wantsBatches } from "../../lib/server/tuning/write-batch.js";

/** Node's options for `http.createServer`, and one more. */
export interface CreateServerOptions extends ServerOptions {
  /** Whether a busy server writes the small responses of one turn together. On by default. */
  batch?: boolean;
}

/** Node's own server, which calls the app as `app.listen` would. No chain runs. */
export function createHostServer(listener: RequestListener, { batch, ...options }: CreateServerOptions): Server {
  const server = createServer(options, listener);
  return wantsBatches(batch) ? server.on("connection", allowBatches) : server;
}
