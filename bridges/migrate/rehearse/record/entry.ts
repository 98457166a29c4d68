// Makes an entry of HAR 1.2 of what the recorder noted.
import { isUtf8 } from "node:buffer";
import { originOf, queryOf } from "../../../../lib/http/url.js";
import { decodeBody } from "../../compare/bodies.js";
import { splitAtEquals } from "../../compare/cookies.js";
import type { Noted } from "./recorder.js";

interface Pair {
  readonly name: string;
  readonly value: string;
}

const MAX_INFLATED_BYTES = 2 ** 26;

export async function toEntry(noted: Noted): Promise<object> {
  const { method, url, rawHeaders, ms } = noted;
  const httpVersion = `HTTP/${noted.httpVersion}`;
  const headers = rawHeaders.flatMap((name, at) => (at % 2 ? [] : [{ name, value: rawHeaders[at + 1] as string }]));
  const sent = Buffer.from(noted.sent, "base64");
  const { text, encoding } = toText(sent);
  const request = {
    method,
    url: originOf(url)
      ? url
      : `${noted.isTls ? "https" : "http"}://${findHeader(headers, "host")[0] ?? "localhost"}${url}`,
    httpVersion,
    cookies: findHeader(headers, "cookie")
      .flatMap((line) => line.split(";"))
      .map(toCookie),
    headers,
    queryString: [...new URLSearchParams(queryOf(url))].map(([name, value]) => ({ name, value })),
    // HAR has no field for the encoding of a request's body, and asks that one's own begin with an underscore.
    postData:
      sent.length > 0
        ? { mimeType: findHeader(headers, "content-type")[0] ?? "", text, _encoding: encoding }
        : undefined,
    headersSize: -1,
    bodySize: sent.length,
  };
  const timings = { send: 0, wait: ms, receive: 0 };
  return {
    startedDateTime: new Date(noted.began).toISOString(),
    time: ms,
    request,
    response: await toResponse(noted, httpVersion),
    cache: {},
    timings,
    _clientAddress: noted.clientAddress,
    _ratpackClock: noted.clock,
  };
}

async function toResponse({ head, answered }: Noted, httpVersion: string): Promise<object> {
  const [statusLine = "", ...lines] = head.trimEnd().split("\r\n");
  const [, status, ...phrase] = statusLine.split(" ");
  const headers = lines.map((line) => ({
    name: line.slice(0, line.indexOf(":")),
    value: line.slice(line.indexOf(":") + 1).trim(),
  }));
  const bytes = Buffer.from(answered ?? "", "base64");
  // HAR has the content without its encoding.
  const plain = await decodeBody(bytes, findHeader(headers, "content-encoding").join(), MAX_INFLATED_BYTES).catch(
    () => bytes,
  );
  return {
    status: Number(status),
    statusText: phrase.join(" "),
    httpVersion,
    cookies: findHeader(headers, "set-cookie").map((line) => toCookie(line.split(";")[0] as string)),
    headers,
    content: {
      size: plain.length,
      mimeType: findHeader(headers, "content-type")[0] ?? "",
      ...(answered === undefined ? {} : toText(plain)),
    },
    redirectURL: findHeader(headers, "location")[0] ?? "",
    headersSize: -1,
    bodySize: answered === undefined ? -1 : bytes.length,
  };
}

function toText(bytes: Buffer): { text: string; encoding?: "base64" } {
  return isUtf8(bytes) ? { text: bytes.toString() } : { text: bytes.toString("base64"), encoding: "base64" };
}

function toCookie(pair: string): Pair {
  const [name, value] = splitAtEquals(pair);
  return { name, value };
}

function findHeader(headers: readonly Pair[], wanted: string): string[] {
  return headers.filter(({ name }) => name.toLowerCase() === wanted).map(({ value }) => value);
}
