import type { ServerResponse } from "node:http";
import { methodUnderPatch } from "../../../lib/functions/wrap-method.js";

export type Method = (this: ServerResponse, ...args: unknown[]) => unknown;

export type Writer = "writeHead" | "flushHeaders" | "write" | "end";

/** The methods of a response as they were when a hold began, with the patches of earlier middleware. */
export interface Methods extends Record<Writer | "on" | "addListener", Method> {
  /** Compressors add this one. */
  flush: Method | undefined;
  /** Express's two senders, if middleware has put its own on the response. */
  json: Method | undefined;
  send: Method | undefined;
}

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

/** Whether `json` or `send` has been replaced since. */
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
