// Step 3: ratpack is the server. The first route is live, and the whole old app is the last link.
import { App } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { firstRoute } from "./first-route.mjs";
import type { Service } from "./service.mjs";
import { step1 } from "./step-1.mjs";

export function step3(service: Service) {
  const legacy = step1(service);
  return new App()
    .use("/api", fromExpress(service.sessions, { app: legacy }))
    .use(firstRoute(service))
    .use(fromExpress([legacy, service.onError], { app: legacy }));
}
