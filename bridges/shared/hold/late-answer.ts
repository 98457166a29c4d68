// Middleware that the outside has stopped waiting for may still answer, from a timer or a callback, on the very
// object that the outside answers on. A hold drops its body. This deals with its status and headers.
import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import { isHeadLocked } from "../../../lib/http/head.js";
import { dropHeaders } from "../../../lib/http/headers.js";

const HEADER_SETTERS = ["setHeader", "setHeaders", "appendHeader", "removeHeader"] as const;

export class LateAnswer {
  readonly #res: ServerResponse;
  /** The head as it was before the code that is now running changed it. */
  #before: { status: number; headers: OutgoingHttpHeaders } | undefined;

  constructor(res: ServerResponse) {
    this.#res = res;
    for (const name of HEADER_SETTERS) {
      const method = res[name];
      if (!method) continue;
      Reflect.set(res, name, (...args: unknown[]) => (this.#mayChange() ? Reflect.apply(method, res, args) : res));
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
    const added = res.getHeaderNames().filter((name) => !(name in headers));
    dropHeaders(res, added);
    for (const [name, value] of Object.entries(headers)) if (name[0] !== ":") res.setHeader(name, value as string);
    res.statusCode = status;
  }

  /** Once the head has gone, Node would throw at a change, and from a timer that ends the process. */
  #mayChange(): boolean {
    if (isHeadLocked(this.#res)) return false;
    if (!this.#before) {
      this.#before = { status: this.#res.statusCode, headers: structuredClone(this.#res.getHeaders()) };
      queueMicrotask(() => {
        this.#before = undefined;
      });
    }
    return true;
  }
}
