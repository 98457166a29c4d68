import { Readable } from "node:stream";
import { allowsBody } from "../http/body.js";
import { InMemory } from "../http/in-memory.js";
import { messageClasses } from "../http/message-classes.js";
import type { Service } from "./service.js";

/** What a web `Request` cannot say. */
export interface FetchOptions {
  /** The client's address. `"0.0.0.0"` by default, so that no guard takes it for a local one. */
  ip?: string;
}

export async function fetchFrom(service: Service, request: Request, options?: FetchOptions): Promise<Response> {
  if (typeof request?.url !== "string")
    throw new TypeError('fetch takes a web Request: new Request("http://localhost/")');
  const { method, signal } = request;
  signal.throwIfAborted();
  const url = new URL(request.url);
  const body = request.body ? Readable.fromWeb(request.body) : undefined;
  const headers = { ...Object.fromEntries(request.headers), host: url.host };
  const peer = {
    remoteAddress: typeof options?.ip === "string" ? options.ip : "0.0.0.0",
    encrypted: url.protocol === "https:",
  };
  const call = { method, url: url.pathname + url.search, version: "1.1", headers, body, peer } as const;

  const connection = new InMemory(call, messageClasses(service.prototypes()));
  const hangUp = (): void => void connection.destroy(request.signal.reason);
  signal.addEventListener("abort", hangUp);
  connection.once("close", () => {
    signal.removeEventListener("abort", hangUp);
    body?.destroy();
  });
  service.handle(connection.req, connection.res);

  const answer = await connection.answer;
  const hasBody = method !== "HEAD" && allowsBody(answer.status);
  return new Response(hasBody ? toWeb(answer.body) : null, {
    status: answer.status,
    statusText: answer.statusText,
    headers: Object.entries(answer.headers).flatMap(([name, lines]) =>
      lines.map((line): [string, string] => [name, line]),
    ),
  });
}

/** `Readable.toWeb` counts chunks where it should count bytes, and so reads far ahead. */
function toWeb(body: Readable): ReadableStream<Uint8Array> {
  const chunks = body[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: () => void body.destroy(),
  });
}
