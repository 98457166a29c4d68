// Middleware that the outside has stopped waiting for may still answer, from a timer or a callback.
// Node throws at a header that is set once the head has gone, and from there that would end the process.
import type { ServerResponse } from "node:http";

export function muteLateHeaders(res: ServerResponse & { _header: string | null }): void {
  for (const name of ["setHeader", "appendHeader", "removeHeader"] as const) {
    const method = res[name];
    Reflect.set(res, name, (...args: unknown[]) => (res._header ? res : Reflect.apply(method, res, args)));
  }
}
