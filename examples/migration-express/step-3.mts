// Step 3: ratpack is the server, and the moved routes are live. The middleware that came before them has left the
// old app, so that it runs once. The error handler is in both, since the old app's gets only its own errors.
import { App } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { movedRoutes } from "./moved-routes.mjs";
import { oldRoutes } from "./old-routes.mjs";
import { replacer, type Service, withViews } from "./service.mjs";

export function step3(service: Service) {
  const legacy = withViews().set("json replacer", replacer);
  legacy.use(oldRoutes(service), service.notFound, service.onError);
  const move = migration(movedRoutes(service), { legacy, stages: { "*": "live" } });
  return new App()
    .use(fromExpress([service.files, ...service.sessions]))
    .use(move.link, fromExpress(legacy))
    .use(fromExpress(service.onError));
}
