import type { IncomingMessage, ServerResponse } from "node:http";
import type { Prototypes } from "./tuning/message-classes.js";

/** All that a transport knows of an app. */
export interface Service {
  /** Whether some link works only with Node's HTTP/1 request and response. */
  readonly needsHttp1: boolean;
  prototypes(): Prototypes | undefined;
  handle(req: IncomingMessage, res: ServerResponse): void;
  /** Prepares for requests. Resolves to a function that shuts down by `deadline`, a `performance.now()` timestamp. */
  start(): Promise<(deadline: number) => Promise<void>>;
}
