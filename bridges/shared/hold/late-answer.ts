// Middleware that the outside has stopped waiting for may still respond, from a timer or a callback, on the same
// response object that the outside uses. The hold drops the late body. This file undoes the late status and headers.

import type { ServerResponse } from "node:http";
import { isHeadLocked } from "../../../lib/http/headers/head.js";
import { HeaderSnapshot } from "../../../lib/http/headers/headers.js";
import { wrapMethod } from "../../../lib/patches.js";

/** Methods that throw after headers are sent. */
const HEADER_METHODS = `setHeader setHeaders appendHeader removeHeader writeContinue writeEarlyHints writeProcessing
  writeInformation`.split(/\s+/);

export class LateAnswer {
  readonly #res: ServerResponse;
  /** The status and headers from before the currently running code changed them. */
  #before: { status: number; headers: HeaderSnapshot } | undefined;

  constructor(res: ServerResponse) {
    this.#res = res;
    for (const name of HEADER_METHODS) {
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

  /** Call when the inside writes, which shows that the latest changes to the status and headers were the inside's. */
  undo(): void {
    const res = this.#res;
    if (!this.#before || isHeadLocked(res)) return;
    const { status, headers } = this.#before;
    headers.restore();
    res.statusCode = status;
  }

  /** After headers are sent, Node throws on a change, and a throw from a timer ends the process. */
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
