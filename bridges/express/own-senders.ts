// Tells whether an app's `res.json` or `res.send` is still Express's own. One that was replaced on `app.response` shows
// in the chain of prototypes. One that was replaced on `express.response` does not, so it is looked for in the file
// that Express's other methods were defined in.
import { readFileSync } from "node:fs";
import { ServerResponse } from "node:http";
import { attempt } from "../../lib/errors/thrown.js";

export type Sender = "json" | "send";

type Methods = Record<Sender | "links" | "append", () => unknown>;

const IS_OWN = new WeakMap<object, boolean>();

export function isExpressOwn(response: object, name: Sender): boolean {
  const method = (response as Methods)[name];
  let isOwn = IS_OWN.get(method);
  if (isOwn === undefined) {
    const base = baseOf(response);
    isOwn = method === base[name] && isDefinedWithOthers(base, name);
    IS_OWN.set(method, isOwn);
  }
  return isOwn;
}

/** `express.response`, which is the last prototype before Node's. */
function baseOf(response: object): Methods {
  const parent = Object.getPrototypeOf(response);
  return parent instanceof ServerResponse ? baseOf(parent) : (response as Methods);
}

/** In a bundle the file has the app's code too, so the method must lie between two of Express's. */
function isDefinedWithOthers(base: Methods, name: Sender): boolean {
  const text = attempt(() => readFileSync(findFile(base.links), "utf8")) ?? "";
  const [start, end] = [text.indexOf(String(base.links)), text.indexOf(String(base.append))];
  // A runtime that rewrites what it loads leaves only the name to go by, to which a bundler may have added a number.
  if (start < 0 || end < 0) return base[name].name.startsWith(name);
  return text.slice(start, end).includes(String(base[name]));
}

/** Called with no response, a method throws at once, and the stack says where it is. */
function findFile(method: () => unknown): string | URL {
  try {
    method();
  } catch (error) {
    const [, file = ""] = /\n +at (?:.*? \()?(.*):\d+:\d+/.exec(String((error as Error).stack)) ?? [];
    return file.startsWith("file:") ? new URL(file) : file;
  }
  return "";
}
