import type { ServerResponse } from "node:http";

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
  const res = response as unknown as Methods;
  const { writeHead, flushHeaders, write, end, on, addListener, flush } = res;
  const json = Object.hasOwn(res, "json") ? res.json : undefined;
  const send = Object.hasOwn(res, "send") ? res.send : undefined;
  return { writeHead, flushHeaders, write, end, on, addListener, flush, json, send };
}

/** Whether `json` or `send` has been replaced since. */
export function hasNewSenders(response: ServerResponse, before: Methods): boolean {
  const { json, send } = methodsOf(response);
  return json !== before.json || send !== before.send;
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
