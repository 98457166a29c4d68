// Every named value that a request carries, wherever it carries it.

import { isUtf8 } from "node:buffer";
import zlib from "node:zlib";
import { attempt } from "../../../../lib/http/errors/thrown.js";
import { splitAtEquals } from "../../compare/cookies.js";
import { isNumber, parseExactly, stringifyExactly } from "../../compare/exact-json.js";
import { decode } from "../../compare/secrets.js";
import type { Request } from "../har.js";

export interface Field {
  readonly place: "path" | "query" | "header" | "cookie" | "body" | "key";
  /** For a segment of the path, the segment before it. */
  readonly name: string;
  /** Decoded, but for a cookie's. */
  readonly value: string;
}

type Coder = (bytes: Buffer, options?: { maxOutputLength: number }) => Buffer;

const ENCODINGS: Record<string, [undo: Coder, encode: Coder]> = {
  identity: [(bytes) => bytes, (bytes) => bytes],
  gzip: [zlib.gunzipSync, zlib.gzipSync],
  deflate: [zlib.inflateSync, zlib.deflateSync],
  br: [zlib.brotliDecompressSync, zlib.brotliCompressSync],
};

/** Gives the field's new value, or nothing to leave it out. */
type Change = (field: Field) => string | undefined;

/** A request with its fields changed. What is not changed keeps its bytes. */
export function changeFields({ method, url, headers, body }: Request, change: Change): Request {
  const changed = Object.entries(headers).flatMap(([name, value]) => {
    const next =
      name === "cookie" ? changeCookies(value, change) || undefined : change({ place: "header", name, value });
    return next === undefined ? [] : [[name, next]];
  });
  const request = { method, url: changeUrl(url, change), headers: Object.fromEntries(changed), body };
  return withBody(request, (plain) => changeBody(plain, headers["content-type"] ?? "", change));
}

/** A request with its body changed, inside any content encoding. */
export function withBody(request: Request, change: (plain: Buffer) => Buffer): Request {
  const [, encode] = ENCODINGS[request.headers["content-encoding"] ?? "identity"] ?? [];
  const plain = readBody(request);
  const next = plain.length > 0 ? change(plain) : plain;
  return encode && !next.equals(plain) ? { ...request, body: encode(next) } : request;
}

/** Without its content encoding. It is empty if that cannot be undone. */
export function readBody({ headers, body }: Request): Buffer {
  const [undo] = ENCODINGS[headers["content-encoding"] ?? "identity"] ?? [];
  return attempt(() => undo?.(body, { maxOutputLength: 2 ** 26 })) ?? Buffer.alloc(0);
}

export function listFields(request: Request): Field[] {
  const fields: Field[] = [];
  changeFields(request, (field) => fields[fields.push(field) - 1]?.value);
  return fields;
}

export function changeUrl(url: string, change: Change): string {
  const [path = "", query] = url.split(/\?(.*)/s);
  const segments = path
    .split("/")
    .map(
      (segment, at, all) =>
        changeEncoded({ place: "path", name: all[at - 1] ?? "", value: segment }, change) ?? segment,
    );
  return segments.join("/") + (query === undefined ? "" : `?${changePairs(query, "query", change)}`);
}

export function parseCookies(header = ""): [name: string, value: string][] {
  return header
    .split(";")
    .map(splitAtEquals)
    .filter(([name]) => name !== "");
}

function changeCookies(header: string, change: Change): string {
  const pairs = parseCookies(header).map(([name, value]) => [name, change({ place: "cookie", name, value })]);
  return pairs.flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`)).join("; ");
}

function changeEncoded(field: Field, change: Change): string | undefined {
  const value = decode(field.place === "path" ? field.value : field.value.replaceAll("+", " "));
  const next = change({ ...field, name: decode(field.name), value });
  return next === value ? field.value : next && encodeURIComponent(next);
}

function changePairs(text: string, place: Field["place"], change: Change): string {
  const pairs = text.split("&").flatMap((pair) => {
    const [name = "", value] = pair.split(/=(.*)/s);
    const next = value && changeEncoded({ place, name, value }, change);
    return next === value ? pair : next === undefined ? [] : `${name}=${next}`;
  });
  return pairs.join("&");
}

function changeBody(body: Buffer, type: string, change: Change): Buffer {
  if (/^multipart\//i.test(type)) return changeParts(body, type, change);
  if (!isUtf8(body)) return body;
  const text = body.toString();
  if (/urlencoded/i.test(type)) return Buffer.from(changePairs(text, "body", change));
  const json = parseExactly(text);
  if (typeof json !== "object") return Buffer.from(change({ place: "body", name: "", value: text }) ?? text);
  const next = attempt(() => stringifyExactly(changeJson(json, "", change)));
  return next === undefined || next === stringifyExactly(json) ? body : Buffer.from(next);
}

/** The items of a list have the list's name. */
function changeJson(value: unknown, name: string, change: Change): unknown {
  if (Array.isArray(value)) return value.map((item) => changeJson(item, name, change));
  if (typeof value === "string") return change({ place: "body", name, value });
  if (isNumber(value)) {
    const next = change({ place: "body", name, value: String(value) });
    return next === String(value) ? value : next && (parseExactly(next) ?? next);
  }
  if (typeof value !== "object" || value === null) return value;
  const fields = Object.entries(value).map(([key, item]) => [
    change({ place: "key", name, value: key }) ?? key,
    changeJson(item, key, change),
  ]);
  return Object.fromEntries(fields);
}

/** Only the parts that are not files. Latin-1 keeps every byte as it is. */
function changeParts(body: Buffer, type: string, change: Change): Buffer {
  const delimiter = `--${/boundary="?([^";]+)/i.exec(type)?.[1]}`;
  const parts = body
    .toString("latin1")
    .split(delimiter)
    .flatMap((part) => {
      const [, head, name = "", sent = ""] =
        /^(\r\ncontent-disposition: form-data; name="([^"]*)"\r\n\r\n)(.*)\r\n$/is.exec(part) ?? [];
      const value = Buffer.from(sent, "latin1").toString();
      const next = head ? change({ place: "body", name, value }) : value;
      return next === value ? part : next === undefined ? [] : `${head}${Buffer.from(next).toString("latin1")}\r\n`;
    });
  return Buffer.from(parts.join(delimiter), "latin1");
}
