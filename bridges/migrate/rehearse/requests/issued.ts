// The values that a response gives its client, each under a key by which the same one is found in another run's response.
import { isUtf8 } from "node:buffer";
import { attempt } from "../../../../lib/http/errors/thrown.js";
import { unescapeSigns } from "../../compare/pieces.js";
import { decode } from "../../compare/secrets.js";
import type { Response } from "../har.js";
import { changeUrl } from "./fields.js";

export interface Issued {
  /** The field, header or input that has it. For a number in a URL, the segment before it. */
  readonly name: string;
  readonly value: string;
  /** Whether it stands where a row's number would: in a URL, or in a field that is named like an id. */
  readonly isId: boolean;
  /** For a JSON field, the one that it is inside. */
  readonly owner?: string;
}

const URL_HEADERS = ["location", "content-location"];
const WORD = /[\w+/=.%~:?&-]+/g;
/** A tag with a name and a value, such as a form's input or a page's meta tag. */
const NAMED_TAG = /<(?:input|meta|button)\b[^<>]{0,2000}>/gi;

export const isIdName = (name: string): boolean =>
  /(?:^|[_.[-])(?:ids?|pk|number)\]?(?:\[\])?$/i.test(name) || /[a-z](?:Id|ID)s?$/.test(name);

/** Whether text could be an id or a token. Ordinary words are not. */
export const looksGenerated = (text: string): boolean =>
  text.length >= 16 || (text.length >= 6 && /\d|[a-z][A-Z]/.test(text));

export function listIssued({ headers, body }: Response): Map<string, Issued> {
  const found = new Map<string, Issued>();
  const repeats = new Map<string, number>();
  const add = (key: string, issued: Issued): void => {
    repeats.set(key, (repeats.get(key) ?? 0) + 1);
    found.set(`${key} ${repeats.get(key)}`, issued);
  };
  const addUrl = (key: string, url: string): void => {
    changeUrl(url, ({ place, name, value }) => {
      add(`${key} ${place} ${blur(name)}`, { name, value, isId: place === "path" || isIdName(name) });
      return value;
    });
  };
  // A word in a page is known by the three before it.
  const addWords = (key: string, text: string): void => {
    const before: string[] = [];
    for (const [value] of unescapeEntities(text).matchAll(WORD)) {
      const at = `${key} ${before.slice(-3).join(" ")}`;
      if (looksGenerated(value)) add(at, { name: before.at(-1) ?? "", value, isId: false });
      if (/^(?:https?:)?\/|\?/.test(value)) addUrl(at, value);
      before.push(blur(value));
    }
  };
  const addJson = (path: string, value: unknown, name: string, owner: string): void => {
    if (Array.isArray(value)) {
      // Lists of other lengths have other rows at the same index.
      for (const [at, item] of value.entries()) addJson(`${path}[${at}/${value.length}]`, item, name, owner);
    } else if (typeof value === "object" && value !== null) {
      for (const [key, item] of Object.entries(value)) addJson(`${path}.${key}`, item, key, name);
    } else if (typeof value === "string" || typeof value === "number") {
      add(path, { name, owner, value: String(value), isId: isIdName(name) });
      if (/[ /]/.test(String(value))) addWords(path, String(value));
    }
  };

  for (const name of headers.getHeaderNames()) {
    const value = String(headers.getHeader(name));
    if (URL_HEADERS.includes(name)) addUrl(name, value);
    else if (name === "link")
      for (const [, url = "", rel] of value.matchAll(/<([^>]*)>([^<]*)/g))
        addUrl(`link ${/rel="?(\w+)/.exec(rel ?? "")?.[1]}`, url);
    else if (name !== "set-cookie" && name !== "date")
      add(name, { name, value: value.replace(/^Bearer /i, ""), isId: false });
  }
  const text = isUtf8(body) ? body.toString() : "";
  const json: unknown = attempt(() => JSON.parse(text));
  if (json !== undefined) {
    attempt(() => addJson("$", json, "", ""));
    return found;
  }
  addWords("text", text);
  for (const [tag] of text.matchAll(NAMED_TAG)) {
    const [name, value] = [/\sname=("[^"]*"|'[^']*'|[^\s>]+)/i, /\s(?:value|content)=("[^"]*"|'[^']*'|[^\s>]+)/i].map(
      (attribute) => attribute.exec(tag)?.[1]?.replace(/^["']|["']$/g, ""),
    );
    if (name && value) add(`tag ${name}`, { name, value: unescapeEntities(value), isId: isIdName(name) });
  }
  return found;
}

/** The form of a cookie's value that a script would copy to a header. */
export function asRead(cookieValue: string): string {
  return decode(cookieValue.replace(/^"|"$/g, ""));
}

function blur(word: string): string {
  return /\d/.test(word) || looksGenerated(word) ? "#" : word;
}

function unescapeEntities(text: string): string {
  return text.replaceAll("&amp;", "&").replace(/&#\w+;/g, unescapeSigns);
}
