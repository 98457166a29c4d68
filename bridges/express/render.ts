import { type Context, type Reply, reply } from "../../lib/index.js";
import { exchangeOf, homeAppOf } from "../shared/host/host.js";
import { adapterOf } from "./adapter.js";
import { isDefaultApp, isExpressApp } from "./apps.js";

const NO_APP =
  "render() has no Express app to take views from. Mount this app in one, or have one as a link: use(fromExpress(app)).";

/**
 * Renders a view of the home app, as `res.render` would. The view gets `app.locals`, the state and `locals`. For
 * another status, pass the result to `reply`.
 * @example
 * app.get("/users/:id", (ctx) => render(ctx, "user", { id: ctx.params.id }));
 */
export async function render(ctx: Context, view: string, locals: object = {}): Promise<Reply> {
  const exchange = exchangeOf(ctx, "render");
  const adapter = adapterOf(exchange);
  const home = homeAppOf(exchange);
  const app = isExpressApp(home) ? home : adapter.app;
  if (!app || isDefaultApp(app, exchange.environment.settings)) throw new Error(NO_APP);
  adapter.prepare(app);
  // Layout middleware replaces res.render, so the call goes through it. With a callback it sends nothing.
  const page = await new Promise<string>((resolve, reject) => {
    adapter.res.render(view, { ...locals }, (error, text) => (error ? reject(error) : resolve(text)));
  });
  // As with res.send, a Content-Type that a link has set is kept.
  return reply(page, {
    headers: exchange.raw.hasHeader("content-type") ? {} : { "Content-Type": "text/html; charset=utf-8" },
  });
}
