// By a convention of many packages, a request's session is at `req.session` or `ctx.session`.
import type { IncomingMessage } from "node:http";
import { koaContextsOf } from "./apps.js";

/** The object that has the session, if any has. Finding it does not touch the session. */
export function findSessionOwner(
  req: IncomingMessage,
  contexts: readonly object[] = koaContextsOf(req),
): object | undefined {
  return [...contexts, req].find((owner) => "session" in owner);
}

/** The session as a store would save it. `cookie` is left out, since it holds the remaining lifetime. */
export function readSession(owner: object): object {
  const { cookie: _cookie, ...fields } = JSON.parse(JSON.stringify(Reflect.get(owner, "session") ?? {}));
  return fields;
}
