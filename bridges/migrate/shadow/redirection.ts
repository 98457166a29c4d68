// Express middleware often adds a helper such as `req.csrfToken = () => …`, whose closure holds the real request and
// response. A shadow runs after those have finished. So when it calls such a helper, the real objects are made to
// forward to the shadow's copies.
import type { ServerResponse } from "node:http";

/** All of Express's methods come down to these. */
const MEMBERS = `appendHeader end flushHeaders getHeader getHeaderNames getHeaders hasHeader headersSent json locals
  removeHeader req send setHeader statusCode statusMessage writableEnded write writeHead`.split(/\s+/);

type Key = string | symbol;

export class Redirection {
  readonly #real: ServerResponse;
  readonly #realRequest: object;
  readonly #copy: ServerResponse;
  /** The fields that middleware has left on a request. */
  readonly #listFields: (req: object) => Key[];
  #undo: (() => void)[] | undefined;
  #isInsideHelper = false;

  constructor(real: ServerResponse, copy: ServerResponse, listFields: (req: object) => Key[]) {
    this.#real = real;
    this.#realRequest = real.req;
    this.#copy = copy;
    this.#listFields = listFields;
  }

  /** Calls a helper. The real response stays redirected until `stop`, since the helper may respond later. */
  call(helper: () => unknown): unknown {
    if (this.#isInsideHelper) return helper();
    const [real, copy] = [this.#realRequest, this.#copy.req];
    this.#undo ??= MEMBERS.filter((name) => name in this.#copy).map((name) => redirect(this.#real, this.#copy, name));
    // The old route may still be using the real request, so it has the copy's fields only during the call.
    const own = Object.create(null);
    this.#moveFields(real, own);
    const names = this.#listFields(copy);
    const undo = names.map((name) => redirect(real, copy, name));
    this.#isInsideHelper = true;
    try {
      return helper();
    } finally {
      this.#isInsideHelper = false;
      for (const one of undo) one();
      this.#moveFields(real, copy);
      this.#moveFields(own, real);
    }
  }

  stop(): void {
    for (const undo of this.#undo?.splice(0) ?? []) undo();
  }

  #moveFields(from: object, to: object): void {
    for (const name of this.#listFields(from)) {
      const field = Object.getOwnPropertyDescriptor(from, name) as PropertyDescriptor;
      if (Reflect.deleteProperty(from, name)) Reflect.defineProperty(to, name, field);
    }
  }
}

/** Forwards one field of `real` to `copy`. Returns the function that undoes this. */
function redirect(real: object, copy: object, name: Key): () => void {
  const before = Object.getOwnPropertyDescriptor(real, name);
  Reflect.defineProperty(real, name, {
    configurable: true,
    get() {
      const value: unknown = Reflect.get(copy, name);
      return typeof value === "function" && MEMBERS.includes(name as string) ? value.bind(copy) : value;
    },
    set: (value) => Reflect.set(copy, name, value),
  });
  return () => (before ? Reflect.defineProperty(real, name, before) : Reflect.deleteProperty(real, name));
}
