// A response that no link gave a header has only a type and a length. To set those two, Node checks each name and
// value, and looks each name up in lower case. This stores them as Node would have, with none of that work.
import { OutgoingMessage } from "node:http";
import { privateSymbol } from "../../patches.js";

type Message = OutgoingMessage & Record<symbol, unknown>;

/** Node's private field, which is null until a header is set. */
const HEADERS = privateSymbol(new OutgoingMessage(), "kOutHeaders") ?? Symbol();
const { setHeader } = OutgoingMessage.prototype;

class FirstHeaders {
  readonly "content-type": [string, string];
  readonly "content-length": [string, number];

  constructor(type: string, length: number) {
    this["content-type"] = ["Content-Type", type];
    this["content-length"] = ["Content-Length", length];
  }
}

// So that no inherited field is taken for a header.
Reflect.deleteProperty(Object.setPrototypeOf(FirstHeaders.prototype, null), "constructor");

/** Another runtime, or a later Node, may keep headers in another way. A tracer that loaded first may have wrapped `setHeader`. */
const IS_UNDERSTOOD =
  Function.prototype.toString.call(setHeader).includes("kOutHeaders") &&
  withFirstHeaders(new OutgoingMessage(), "text/plain", 1).getHeader("content-length") === 1;

/** Whether a response has had no header set or sent, and no code has replaced its `setHeader`. */
export function takesFirstHeaders(res: OutgoingMessage): boolean {
  return IS_UNDERSTOOD && (res as Message)[HEADERS] === null && !res.headersSent && res.setHeader === setHeader;
}

/** `type` must be one of ratpack's own, since nothing checks it. */
export function withFirstHeaders(res: OutgoingMessage, type: string, length: number): OutgoingMessage {
  (res as Message)[HEADERS] = new FirstHeaders(type, length);
  return res;
}
