// A ratpack app may be mounted in a router that is itself a link of another. The request tells it of that one.
import type { IncomingMessage } from "node:http";
import type { Exchange, Settings } from "../../../lib/bridge.js";

const WORK = Symbol("ratpack.work");

type Request = IncomingMessage & { [WORK]?: Settings["work"] };

export function noteWork({ req, environment }: Exchange): void {
  (req.raw as Request)[WORK] ??= environment.settings.work;
}

export function outerWorkOf(req: Request): Settings["work"] | undefined {
  return req[WORK];
}
