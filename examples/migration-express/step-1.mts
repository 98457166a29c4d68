// Step 1: the Express service, untouched.
import { oldRoutes } from "./old-routes.mjs";
import { replacer, type Service, withViews } from "./service.mjs";

export function step1(service: Service) {
  return withViews()
    .set("json replacer", replacer)
    .use(service.files, service.sessions, oldRoutes(service), service.notFound, service.onError);
}
