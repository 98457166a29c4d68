// Saves and restores the response methods that a hold replaces, and replays the inside's calls to an app's own writers.

import type { ServerResponse } from "node:http";
import { methodUnderPatch, patch } from "../../../lib/patches.js";

export type Method = (this: ServerResponse, ...args: unknown[]) => unknown;

export type Writer = "writeHead" | "flushHeaders" | "write" | "end";

/** The methods of a response as they were when a hold began, with the patches of earlier middleware. */
export interface Methods extends Record<Writer | "on" | "addListener", Method> {
  /** Compressors add this one. */
  flush: Method | undefined;
  /** `res.json` and `res.send`, if middleware has replaced them on the response. */
  json: Method | undefined;
  send: Method | undefined;
}

/** Records the call of `write` or `end` that the inside made for a chunk. */
export type NoteCall = (chunk: Buffer, name: string, args: unknown[]) => void;

export function methodsOf(response: ServerResponse): Methods {
  const { on, addListener, flush } = response as unknown as Methods;
  return {
    writeHead: methodUnderPatch(response, "writeHead"),
    flushHeaders: methodUnderPatch(response, "flushHeaders"),
    write: methodUnderPatch(response, "write"),
    end: methodUnderPatch(response, "end"),
    on,
    addListener,
    flush,
    json: ownSender(response, "json"),
    send: ownSender(response, "send"),
  };
}

function ownSender(res: ServerResponse, name: "json" | "send"): Method | undefined {
  return Object.hasOwn(res, name) ? Reflect.get(res, name) : undefined;
}

/** Whether `json` or `send` has been replaced since `before` was saved. */
export function hasNewSenders(res: ServerResponse, before: Methods): boolean {
  return ownSender(res, "json") !== before.json || ownSender(res, "send") !== before.send;
}

/** Gives the response these methods, which takes off every patch that it had over them. */
export function setMethods(response: ServerResponse, methods: Methods): void {
  const res = response as unknown as Methods;
  res.writeHead = methods.writeHead;
  res.flushHeaders = methods.flushHeaders;
  res.write = methods.write;
  res.end = methods.end;
  res.on = methods.on;
  res.addListener = methods.addListener;
  if (methods.flush) res.flush = methods.flush;
  if (!hasNewSenders(response, methods)) return;
  for (const name of ["json", "send"] as const) {
    if (methods[name]) res[name] = methods[name];
    else Reflect.deleteProperty(res, name);
  }
}

/**
 * An app may replace `write` or `end` on a prototype, say to mask text. Those run only when the outside sends the held
 * body. This patches `methods`, which the outside writes with, so that a chunk passed on unchanged repeats the inside's
 * original call. Returns the function that records those calls.
 */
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
