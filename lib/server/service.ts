import type { IncomingMessage, ServerResponse } from "node:http";
import type { Prototypes } from "./tuning/message-classes.js";

/** All that a transport knows of an app. */
export interface Service {
  /** Whether some link works only with Node's HTTP/1 request and response. */
  readonly needsHttp1: boolean;
  prototypes(): Prototypes | undefined;
  handle(req: IncomingMessage, res: ServerResponse): void;
  /** Gets ready for requests, and gives the function that undoes that by a deadline, a time of `performance.now()`. */
  start(): Promise<(deadline: number) => Promise<void>>;
}
