// The writes and stubs that a request calls, of which one may be made to fail.

import type { Fault } from "../run/messages.js";
import { toJsonValue } from "../stores/json-value.js";

export type Stub = (...args: unknown[]) => Promise<unknown> | undefined;

export class Faults {
  /** Each that was called, in order, such as `insert orders` or `stub mail`. */
  called: string[] = [];
  /** By the stub's name, the arguments of each call. */
  stubCalls = new Map<string, unknown[]>();
  hasMetFault = false;
  #fault: Fault | undefined;

  start(fault: Fault | undefined): void {
    this.called = [];
    this.stubCalls = new Map();
    this.hasMetFault = false;
    this.#fault = fault;
  }

  /** Notes a call, and returns whether it is the one to fail. */
  isDue(name: string): boolean {
    this.called.push(name);
    const isDue = this.#fault?.name === name && this.called.filter((one) => one === name).length === this.#fault.nth;
    this.hasMetFault ||= isDue;
    return isDue;
  }

  /** A function in place of one that reaches outside. It returns a promise of `result`, or passes that to a callback. */
  stub(name: string, result?: unknown): Stub {
    return (...args) => {
      const callback =
        typeof args.at(-1) === "function" ? (args.pop() as (error: unknown, value?: unknown) => void) : undefined;
      this.stubCalls.set(name, [...(this.stubCalls.get(name) ?? []), toJsonValue(args.length === 1 ? args[0] : args)]);
      const isDue = this.isDue(`stub ${name}`);
      const promise = (async () => {
        if (isDue) throw new Error(`The stub "${name}" was made to fail`);
        return typeof result === "function" ? result(...args) : result;
      })();
      if (!callback) return promise;
      promise.then((value) => callback(null, value), callback);
      return undefined;
    };
  }
}
