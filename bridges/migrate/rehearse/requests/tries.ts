// The variations of an accepted request, each of which finds a check that a new route may have lost.
import { pathOf } from "../../../../lib/http/url.js";
import { isNumber, parseExactly, stringifyExactly } from "../../compare/exact-json.js";
import type { Request } from "../har.js";
import { isCredential, isCsrfToken } from "./callers.js";
import { changeFields, changeUrl, type Field, listFields, readBody, withBody } from "./fields.js";
import { looksGenerated } from "./issued.js";
import type { Try } from "./line.js";

type Json = Record<string, unknown>;

/** Of one request, at most so many fields are varied, and so many are added. */
const MAX_FIELDS = 24;
const TEXT = "rehearsal";

export function withoutCredentials(request: Request): Try[] {
  const without = (as: string, isLeftOut: (field: Field) => boolean): Try[] =>
    listFields(request).some(isLeftOut)
      ? [{ as, request: changeFields(request, (field) => (isLeftOut(field) ? undefined : field.value)) }]
      : [];
  return [...without("without credentials", isCredential), ...without("without its CSRF token", isCsrfToken)];
}

export function withWrongCredentials(request: Request): Try[] {
  if (!listFields(request).some(isCredential)) return [];
  return [
    {
      as: "with wrong credentials",
      request: changeFields(request, (field) => (isCredential(field) ? alter(field.value) : field.value)),
    },
  ];
}

/** The ids are the segments that the route's pattern has parameters for, counted from the end since it may be mounted. */
export function withOtherIds(request: Request, route: string): Try[] {
  const segments = pathOf(request.url).replace(/\/$/, "").split("/");
  const pattern = route.replace(/\/$/, "").split("/");
  const isExact = route.includes("/") && !/[*{?]/.test(route);
  return segments.flatMap((id, at) => {
    if (
      isExact
        ? !pattern[at - segments.length + pattern.length]?.startsWith(":")
        : !/^\d+$/.test(id) && !looksGenerated(id)
    )
      return [];
    const others = { "an unknown": /^\d+$/.test(id) ? "987654321" : alter(id), "a malformed": "no such id" };
    return Object.entries(others).map(([what, other]) => {
      let seen = 0;
      const url = changeUrl(request.url, ({ place, value }) => (place === "path" && seen++ === at ? other : value));
      return { as: `with ${what} id in place of ${id}`, request: { ...request, url } };
    });
  });
}

export function withOtherFields(request: Request): Try[] {
  const json = readJson(request);
  const isText = ({ place }: Field): boolean => place === "query" || (place === "body" && !json);
  const inText = listFields(request)
    .filter(isText)
    .slice(0, MAX_FIELDS)
    .flatMap(({ name, value }, at) =>
      variationsOf(value, /^-?[\d.]+$/.test(value)).map(([how, other]) => {
        let seen = 0;
        const changed = changeFields(request, (field) =>
          isText(field) && seen++ === at ? other?.toString() : field.value,
        );
        return { as: `with ${name || "its body"} ${how}`, request: changed };
      }),
    );
  const inJson = listPaths(json, [])
    .slice(0, MAX_FIELDS)
    .flatMap(([path, value]) =>
      variationsOf(value, isNumber(value)).map(([how, other]) => ({
        as: `with ${path.join(".")} ${how}`,
        request: withJson(request, path, other),
      })),
    );
  const withoutFiles = withBody(request, (body) =>
    Buffer.from(body.toString("latin1").replace(FILE_PART, ""), "latin1"),
  );
  return [
    ...inText,
    ...inJson,
    ...(isMultipart(request) && withoutFiles !== request ? [{ as: "without its files", request: withoutFiles }] : []),
  ];
}

/** `columns` has the value that the request wrote to each column, and then those of other rows. */
export function withAddedFields(request: Request, columns: ReadonlyMap<string, readonly unknown[]>): Try[] {
  const json = readJson(request);
  const [only, ...others] = Object.entries(json ?? {});
  // The fields may be wrapped, as in { user: { … } }.
  const owner = only && others.length === 0 && isObject(only[1]) ? [only[0]] : [];
  const sent = new Set(listFields(request).flatMap(({ place, name }) => (place === "body" ? name : [])));
  const fields = [...columns].flatMap(([column, [written, ...rest]]) => {
    const isRole = /role|rank|level|group/i.test(column) && typeof written === "string" && !looksGenerated(written);
    const value =
      rest.find((one) => one !== null && typeof one !== "object") ??
      (isRole && written !== "admin" ? "admin" : toOther(written));
    if (/^pass(?:word)?$/i.test(column)) return sent.has(column) ? [] : [[column, "Rehearsal-2048"] as const];
    const names = new Set([column, column.replace(/(?<=[a-z])_([a-z])/g, (_all, letter) => letter.toUpperCase())]);
    return [...names].filter((name) => !sent.has(name)).map((name) => [name, value] as const);
  });
  return fields.slice(0, MAX_FIELDS).flatMap(([name, value]) => {
    const changed = json ? withJson(request, [...owner, name], value) : addToForm(request, name, String(value));
    return changed === request ? [] : [{ as: `with ${name} added`, request: changed }];
  });
}

function variationsOf(value: unknown, isNumeric: boolean): [how: string, other: unknown][] {
  const variations: [string, unknown][] = [
    ["missing", undefined],
    ["blank", Array.isArray(value) ? [] : ""],
  ];
  variations.push(["of another type", typeof value === "string" && !isNumeric ? 12345 : TEXT]);
  if (!isObject(value) && !Array.isArray(value))
    variations.push(["changed", isNumeric && typeof value === "string" ? Number(value) + 1 : toOther(value)]);
  if (isNumeric) variations.push(["negative", -1]);
  else if (typeof value === "string")
    variations.push(["in capitals", value.toUpperCase()], ["between spaces", ` ${value} `]);
  return variations.filter(([, other]) => other !== value);
}

function toOther(value: unknown): unknown {
  if (typeof value === "boolean") return !value;
  if (typeof value === "string") return /^\d{4}-\d\d-\d\d/.test(value) ? `2001${value.slice(4)}` : alter(value);
  return isNumber(value) ? Number(value) + 1 : Array.isArray(value) ? ["admin"] : TEXT;
}

/** Text of the same form, with one character changed: of an address its first, and otherwise one in its last word. */
export function alter(text: string): string {
  const altered = text.replace(
    text.includes("@") ? /[a-z\d]/i : /[a-z\d](?=[a-z\d]{2}[^a-z\d]*$)|[a-z\d](?=[^a-z\d]*$)/i,
    (character) => (/\d/.test(character) ? String((Number(character) % 8) + 1) : /a/i.test(character) ? "b" : "a"),
  );
  return altered === text ? text + TEXT : altered;
}

function readJson(request: Request): Json | undefined {
  const json = /json/i.test(request.headers["content-type"] ?? "")
    ? parseExactly(String(readBody(request)))
    : undefined;
  return isObject(json) || Array.isArray(json) ? (json as Json) : undefined;
}

/** The outer fields come first. A list's first item stands for them all. */
function listPaths(value: unknown, path: string[]): [path: string[], value: unknown][] {
  const entries = Array.isArray(value)
    ? Object.entries(value.slice(0, 1))
    : isObject(value)
      ? Object.entries(value)
      : [];
  const own = entries.slice(0, MAX_FIELDS).map(([key, item]): [string[], unknown] => [[...path, key], item]);
  return [...own, ...(path.length < 4 ? own.flatMap(([inner, item]) => listPaths(item, inner)) : [])];
}

function withJson(request: Request, path: readonly string[], value: unknown): Request {
  const json = readJson(request) as Json;
  const owner = path.slice(0, -1).reduce((outer, key) => outer[key] as Json, json);
  Object.defineProperty(owner, path.at(-1) as string, { value, enumerable: true });
  return withBody(request, () => Buffer.from(stringifyExactly(json)));
}

const FILE_PART = /(--[^\r\n]+)\r\ncontent-disposition:[^\r\n]*filename=.*?\r\n(?=\1)/gis;
const isMultipart = ({ headers }: Request): boolean => /^multipart\//i.test(headers["content-type"] ?? "");

function addToForm(request: Request, name: string, value: string): Request {
  return withBody(request, (body) => {
    if (/urlencoded/i.test(request.headers["content-type"] ?? ""))
      return Buffer.from(`${body}&${new URLSearchParams({ [name]: value })}`);
    if (!isMultipart(request)) return body;
    const delimiter = body.subarray(0, body.indexOf("\r\n"));
    return Buffer.concat([
      delimiter,
      Buffer.from(`\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`),
      body,
    ]);
  });
}

function isObject(value: unknown): value is Json {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
