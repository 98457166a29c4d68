// An app may replace `write` or `end` on a prototype, say to mask text. Those run only when the outside sends the held
// body. So if the outside passes a chunk on as it is, they get the very call that the inside made for it.

import type { ServerResponse } from "node:http";
import { patch } from "../../../lib/tuning/patch.js";
import type { Methods } from "./methods.js";

export type NoteCall = (chunk: Buffer, name: string, args: unknown[]) => void;

/** Changes `methods`, which the outside writes with. Returns the function to call with each chunk of the inside's. */
export function replayCalls(res: ServerResponse, methods: Methods): NoteCall {
  const { write, end } = methods;
  const calls = new WeakMap<object, { name: string; args: unknown[] }>();
  const callbacks = (args: unknown[]): unknown[] => args.filter((arg) => typeof arg === "function");
  /** The inside's call of `end`, once the outside has written its chunk. */
  let last: unknown[] | undefined;
  const writeLast = (): void => {
    if (last) write.apply(res, last);
    last = undefined;
  };

  patch(methods, "write", (...args) => {
    const call = calls.get(args[0] as object);
    writeLast();
    if (call?.name !== "end") return write.apply(res, call ? [...call.args, ...callbacks(args)] : args);
    last = call.args;
    for (const callback of callbacks(args)) process.nextTick(callback as () => void);
    return true;
  });
  patch(methods, "end", (...args) => {
    if (args[0] && typeof args[0] !== "function") writeLast();
    const given = last ?? calls.get(args[0] as object)?.args;
    return end.apply(res, given ? [...given, ...callbacks(args)] : args);
  });
  return (chunk, name, args) => {
    calls.set(chunk, {
      name,
      args: typeof args[0] === "string" ? args.filter((arg) => typeof arg === "string") : [chunk],
    });
  };
}
