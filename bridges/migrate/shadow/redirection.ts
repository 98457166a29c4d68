// Middleware often adds a helper such as `res.ok = (data) => res.json({ data })`, which is tied to the real
// response by its closure. A shadow runs when that response is over. So when it first calls such a helper,
// the real response is pointed at the shadow's, until the shadow is done.
import type { ServerResponse } from "node:http";
import type { KoaContext } from "../../shared/request/koa-contexts.js";

/** All of Express's methods come down to these. */
const MEMBERS = `appendHeader end flushHeaders getHeader getHeaderNames getHeaders hasHeader headersSent json locals
  removeHeader req send setHeader statusCode statusMessage writableEnded write writeHead`.split(/\s+/);

export class Redirection {
  /** The real objects, their copies, and the members of each to redirect. */
  readonly #pairs: [real: object, copy: object, members: readonly string[]][];
  #undo: (() => void)[] | undefined;

  constructor(real: ServerResponse, copy: ServerResponse) {
    this.#pairs = [[real, copy, MEMBERS]];
  }

  addContext(real: KoaContext, copy: KoaContext): void {
    this.#pairs.push([real, copy, ["response", "res", "state"]]);
  }

  /** The same function, with its own fields, which starts the redirection when it is called. */
  wrap(helper: object): object {
    return new Proxy(helper as CallableFunction, {
      apply: (target, self, args) => {
        this.#start();
        return Reflect.apply(target, self, args);
      },
    });
  }

  stop(): void {
    for (const undo of this.#undo?.splice(0) ?? []) undo();
  }

  #start(): void {
    if (this.#undo) return;
    this.#undo = this.#pairs.flatMap(([real, copy, members]) =>
      members.filter((name) => name in copy).map((name) => redirect(real, copy, name)),
    );
  }
}

/** Gives the function that undoes it. */
function redirect(real: object, copy: object, name: string): () => void {
  const before = Object.getOwnPropertyDescriptor(real, name);
  Reflect.defineProperty(real, name, {
    configurable: true,
    get() {
      const value: unknown = Reflect.get(copy, name);
      return typeof value === "function" ? value.bind(copy) : value;
    },
    set: (value) => Reflect.set(copy, name, value),
  });
  return () => (before ? Reflect.defineProperty(real, name, before) : Reflect.deleteProperty(real, name));
}
