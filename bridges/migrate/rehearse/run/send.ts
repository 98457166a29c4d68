// Sends one request to the app. It goes to loopback, whatever host its headers name, and no redirect is followed.

import http from "node:http";
import { toDelay } from "../../../../lib/functions.js";
import { ByteList } from "../../../../lib/http/body/byte-list.js";
import { isEventStream } from "../../../../lib/http/headers/head.js";
import { HeaderMap } from "../../../../lib/http/headers/headers.js";
import type { Answer } from "../../compare/outcome.js";
import type { Request } from "../har.js";

/** A longer body is not compared. */
export const MAX_BODY_BYTES = 16 * 2 ** 20;

/** For how long an event stream is read. */
const EVENTS_MS = 250;

/** The response, or why there was none. */
type Got = Pick<Answer, "status" | "headers" | "body"> | Error;

export class TimedOut extends Error {}

export function send(
  port: number,
  { method, url, headers, body }: Request,
  timeout: number,
  signal: AbortSignal,
): Promise<Got> {
  return new Promise((resolve) => {
    const length =
      body.length > 0 || ["POST", "PUT", "PATCH"].includes(method) ? { "content-length": body.length } : {};
    const request = http.request({
      host: "127.0.0.1",
      port,
      method,
      path: url,
      headers: { ...headers, ...length },
      agent: false,
      maxHeaderSize: 2 ** 20,
    });
    let hasHead = false;
    const finish = (got: Got): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", brokenOff);
      resolve(got);
      request.destroy();
    };
    const timer = setTimeout(
      () => finish(new TimedOut(`There was no whole answer within ${timeout} ms`)),
      toDelay(timeout),
    );
    const brokenOff = (): void => finish(new Error("The server broke off its answer"));

    signal.addEventListener("abort", brokenOff);
    // An upload that the server has stopped reading may fail after its answer has come.
    request.on("error", () => hasHead || brokenOff());
    request.on("response", (response) => {
      hasHead = true;
      const head = { status: response.statusCode as number, headers: new HeaderMap(response.headersDistinct) };
      const bytes = new ByteList();
      response.on("error", brokenOff).on("end", () => finish({ ...head, body: bytes.bytes() }));
      response.on("data", (chunk: Buffer) => {
        bytes.add(chunk);
        if (bytes.size > MAX_BODY_BYTES) finish({ ...head, body: "too large" });
      });
      // Events may go on for ever, so only those that come at once are taken.
      if (isEventStream(response.headers["content-type"]))
        setTimeout(() => finish({ ...head, body: bytes.bytes() }), EVENTS_MS).unref();
    });
    request.end(body);
  });
}
