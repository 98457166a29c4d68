// The apps that a request's links have named with `{ app }`. Later middleware that names none gets the last of them,
// unless there is a home app of its framework.
import type { IncomingMessage } from "node:http";
import type { Framework } from "../frameworks.js";

const NAMED = Symbol("ratpack.namedApps");

type Request = IncomingMessage & { [NAMED]?: Partial<Record<Framework, object>> | undefined };

export function noteNamedApp(req: Request, framework: Framework, app: object): void {
  if (req[NAMED]?.[framework] !== app) req[NAMED] = { ...req[NAMED], [framework]: app };
}

export function lastNamedApp(req: Request, framework: Framework): object | undefined {
  return req[NAMED]?.[framework];
}

export function copyNamedApps(from: Request, to: Request): void {
  to[NAMED] = from[NAMED];
}
