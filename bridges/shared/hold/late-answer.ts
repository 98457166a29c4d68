// Middleware that the outside has stopped waiting for may still answer, from a timer or a callback, on the very
// object that the outside answers on. A hold drops its body. This deals with its status and headers.

import type { ServerResponse } from "node:http";
import { isHeadLocked } from "../../../lib/http/headers/head.js";
import { HeaderSnapshot } from "../../../lib/http/headers/headers.js";
import { wrapMethod } from "../../../lib/patches.js";

/** All that Node throws at once the head has gone. */
const HEAD_METHODS = `setHeader setHeaders appendHeader removeHeader writeContinue writeEarlyHints writeProcessing
  writeInformation`.split(/\s+/);

export class LateAnswer {
  readonly #res: ServerResponse;
  /** The head as it was before the code that is now running changed it. */
  #before: { status: number; headers: HeaderSnapshot } | undefined;

  constructor(res: ServerResponse) {
    this.#res = res;
    for (const name of HEAD_METHODS) {
      if (name in res) wrapMethod(res, name, (args, method) => (this.#mayChange() ? method(...args) : res));
    }
    let status = res.statusCode;
    Object.defineProperty(res, "statusCode", {
      configurable: true,
      get: () => status,
      set: (value: number) => {
        if (!this.#mayChange()) return;
        Reflect.set(Object.getPrototypeOf(res), "statusCode", value, res); // HTTP/2 has a setter there.
        status = value;
      },
    });
  }

  /** Call it when the inside writes. That shows that the changes to the head just before were the inside's. */
  undo(): void {
    const res = this.#res;
    if (!this.#before || isHeadLocked(res)) return;
    const { status, headers } = this.#before;
    headers.restore();
    res.statusCode = status;
  }

  /** Once the head has gone, Node would throw at a change, and from a timer that ends the process. */
  #mayChange(): boolean {
    if (isHeadLocked(this.#res)) return false;
    if (!this.#before) {
      this.#before = { status: this.#res.statusCode, headers: new HeaderSnapshot(this.#res) };
      queueMicrotask(() => {
        this.#before = undefined;
      });
    }
    return true;
  }
}
