import { Blob } from "node:buffer";
import { PassThrough } from "node:stream";
import { types } from "node:util";
import { chunkToBytes } from "./byte-list.js";
import { toJson } from "./json.js";

export type BodyKind = "none" | "text" | "bytes" | "stream" | "json";

/** A body as it is sent. */
type Payload = string | Buffer | AsyncIterable<unknown>;

const TYPES: Record<BodyKind, string | undefined> = {
  none: undefined,
  text: "text/plain; charset=utf-8",
  bytes: "application/octet-stream",
  stream: "application/octet-stream",
  json: "application/json; charset=utf-8",
};

/** Text that knows its own content type. */
export abstract class TypedText {
  /** Without a member in the published type, every object would be assignable to `TypedText`. */
  declare protected readonly isTypedText: true;

  /** @internal */
  abstract get contentType(): string;
  abstract toString(): string;
}

export function bodyKind(body: unknown): BodyKind {
  if (body === null || body === undefined) return "none";
  if (typeof body === "string") return "text";
  if (typeof body !== "object") return "json";
  if (Symbol.asyncIterator in body) return "stream";
  if (body.constructor === Object) return "json";
  if (body instanceof TypedText) return "text";
  if (ArrayBuffer.isView(body) || types.isAnyArrayBuffer(body)) return "bytes";
  return body instanceof Blob || isWebResponse(body) || isOldStream(body) ? "stream" : "json";
}

/** The content type of a body when no header names one. */
export function impliedType(body: unknown): string | undefined {
  const kind = bodyKind(body);
  if (kind === "text" && body instanceof TypedText) return body.contentType;
  return (kind === "stream" && body instanceof Blob && body.type) || TYPES[kind];
}

export function toPayload(body: unknown): Payload {
  switch (bodyKind(body)) {
    case "json":
      return toJson(body);
    case "text":
      return String(body);
    case "bytes":
      return toBuffer(body as ArrayBufferView | ArrayBuffer);
    case "stream":
      return toIterable(body as object);
    case "none":
      return "";
  }
}

export function allowsBody(status: number): boolean {
  return status !== 204 && status !== 205 && status !== 304;
}

export function isWhole(payload: Payload): payload is string | Buffer {
  return typeof payload === "string" || Buffer.isBuffer(payload);
}

/** Checks the string tag, because touching the global `Response` makes Node load its whole fetch client. */
export function isWebResponse(value: object): value is Response {
  return (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === "Response";
}

function isOldStream(body: object): body is Pick<NodeJS.ReadableStream, "pipe" | "on"> {
  return "pipe" in body && typeof body.pipe === "function" && "on" in body;
}

function toBuffer(bytes: ArrayBufferView | ArrayBuffer): Buffer {
  return ArrayBuffer.isView(bytes) ? chunkToBytes(bytes) : Buffer.from(bytes);
}

function toIterable(body: object): Payload {
  if (Symbol.asyncIterator in body) return body as AsyncIterable<unknown>;
  if (isWebResponse(body)) return body.body ?? "";
  if (!isOldStream(body)) return (body as Blob).stream();
  const modern = new PassThrough();
  body.on("error", (error: Error) => modern.destroy(error));
  return body.pipe(modern);
}
