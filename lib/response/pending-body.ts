import type { ServerResponse } from "node:http";
import type { Reply } from "./reply.js";

/**
 * A body that depends on the request, as a file's does on its `Range`. The link that returns one is not over
 * until it has been prepared. So later links see the real response, and a failure is that link's error.
 */
export abstract class PendingBody {
  /** @internal Gives `reply` its real body, and may change its status and headers. The request is `res.req`. */
  abstract prepare(reply: Reply, res: ServerResponse): void | Promise<void>;
}
