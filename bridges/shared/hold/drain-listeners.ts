// Under a hold, "drain" means two things: to the middleware inside, that the held body has room, and to the
// writer outside, that the socket has. If each heard the other's, the body would pile up in memory.

import { EventEmitter } from "node:events";
import type { ServerResponse } from "node:http";
import { watchCalls } from "../../../lib/functions/wrap-method.js";

/** The inside's listeners for "drain", kept off the response. */
export class DrainListeners extends EventEmitter {
  constructor(res: ServerResponse) {
    super();
    for (const name of ["off", "removeListener"]) {
      watchCalls(res, name, (event, listener) => this.removeListener(event as string, listener as () => void));
    }
  }

  /** Gives them to the response, when the hold ends and the inside writes to the socket after all. */
  moveTo(res: ServerResponse): void {
    for (const listener of this.rawListeners("drain")) res.on("drain", listener as () => void);
    this.removeAllListeners();
  }
}
