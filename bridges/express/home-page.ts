// Express's own page for a miss or an error that came out of the home app. Express makes that page only at the end of
// `app.handle`, and only if it is given no callback. So `handle` is called again, with a router that does nothing.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Exchange, Reply, RequestHooks } from "../../lib/bridge.js";
import { isWritable } from "../../lib/http/connection/closing.js";
import { dropHeaders, HeaderSnapshot } from "../../lib/http/headers/headers.js";
import { wrapMethod } from "../../lib/patches.js";
import { releaseResponse } from "../shared/hold/chain-hold.js";
import { errorForHost } from "../shared/host/host-error.js";
import type { ExpressApp } from "./apps.js";

/** Express documents none of these. Express 4 has `lazyrouter`, and a `_router` once something is registered. */
interface AppInternals {
  handle(req: IncomingMessage, res: ServerResponse): void;
  readonly lazyrouter?: unknown;
  readonly _router?: object;
  readonly router: object;
}

export class HomePage implements RequestHooks {
  readonly #exchange: Exchange;
  readonly #app: ExpressApp;
  /** The error that came out of the app. `undefined` means that no route responded. */
  readonly #error: unknown;

  constructor(exchange: Exchange, app: ExpressApp, error: unknown) {
    this.#exchange = exchange;
    this.#app = app;
    this.#error = error;
  }

  /** Replaces a 404 with Express's page, unless a link has given it a body. */
  send(reply: Reply): boolean {
    if (this.#error || reply.origin !== "status" || reply.status !== 404 || !this.#mayWrite()) return false;
    reply.copyHeadTo(this.#exchange.raw);
    this.#write(undefined);
    return true;
  }

  onError(error: unknown, mayAnswer: boolean): boolean {
    if (error !== this.#error || !mayAnswer || !this.#mayWrite()) return false;
    this.#write(errorForHost(error, this.#exchange.raw));
    return true;
  }

  #mayWrite(): boolean {
    const { raw } = this.#exchange;
    return releaseResponse(this.#exchange) && !raw.headersSent && isWritable(raw);
  }

  #write(error: unknown): void {
    const { req, raw } = this.#exchange;
    const app = this.#app;
    dropHeaders(raw, ["trailer"]); // Node throws if `Trailer` is set beside the page's `Content-Length`.
    // `handle` sets `X-Powered-By` again, which middleware may have removed.
    const headers = new HeaderSnapshot(raw);
    let hasReadEnv = false;
    const view: AppInternals = Object.assign(Object.create(app), {
      // Express logs the error later, unless `env` is then "test". ratpack has logged it already.
      get: (setting: string) => (setting === "env" && hasReadEnv ? "test" : app.get(setting)),
    });
    // The real router is changed, and not the view's, in case `handle` has been wrapped and bound to the real app.
    const router = view.lazyrouter ? view._router : view.router;
    const restore = wrapMethod(router ?? {}, "handle", ([, , done]) => {
      restore();
      headers.restore();
      hasReadEnv = true;
      (done as (error: unknown) => void)(error);
    });
    try {
      view.handle(req.raw, raw);
    } finally {
      restore();
    }
  }
}
