// Step 2: ratpack is mounted inside. The moved routes run as shadows, and the old ones still answer.
import { toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { movedRoutes } from "./moved-routes.mjs";
import { oldRoutes } from "./old-routes.mjs";
import { replacer, type Service, withViews } from "./service.mjs";

export function step2(service: Service) {
  const legacy = withViews().set("json replacer", replacer);
  const move = migration(movedRoutes(service), {
    legacy, // So that the moved /api/notes/:id leaves /api/notes/latest to the old route.
    stages: { "*": "shadow" },
    limits: { perSecond: 100 },
    onDifference: ({ message }) => console.warn(message),
  });
  legacy.use(service.files, service.sessions, toExpress(move.link));
  legacy.use(oldRoutes(service), service.notFound, service.onError);
  return { app: legacy, move };
}
