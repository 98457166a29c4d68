import { types } from "node:util";

/** What does not count as a difference. */
export interface Ignore {
  headers?: readonly string[];
  /** A name matches that field at any depth. A path such as `$.items[*].id` matches only those places. */
  fields?: readonly string[];
  /** Matches of these, in a body or in a header's value. */
  text?: readonly RegExp[];
  /** Lists whose order does not count, named as in `fields`. `$` is the whole body. */
  order?: readonly string[];
  /** Whether a shadow that differs runs once more, to learn which values are fresh: ids, tokens and times. */
  fresh?: boolean;
}

/** A line of a stack trace: in plain text, in JSON that is read as text, or in HTML. */
const FRAME =
  /(?:^|\n|\\n|<br>|(?:<\/li>)?<li>)(?: |&nbsp;){2,9}at (?:(?!<br>|<li>|\\n).){0,400}?(?::\d+:\d+\)?|\((?:native|index \d+|(?:<|&lt;)anonymous(?:>|&gt;))\))(?=$|[\n\\"<])/g;

/** An `Ignore`, checked and ready for use. */
export class IgnoreRules {
  readonly #headers: ReadonlySet<string>;
  readonly #fields: readonly RegExp[];
  readonly #order: readonly RegExp[];
  readonly #text: readonly RegExp[];

  constructor({ headers = [], fields = [], text = [], order = [] }: Ignore) {
    if (!Array.isArray(text) || !text.every(types.isRegExp)) {
      throw new TypeError("ignore.text must be an array of regular expressions, such as [/web-\\d+/]");
    }
    this.#headers = new Set(headers.map((name) => name.toLowerCase()));
    this.#fields = fields.map(toFieldPattern);
    this.#order = order.map(toFieldPattern);
    this.#text = text.map(({ source, flags }) => new RegExp(source, `${flags.replace(/[gy]/g, "")}g`));
  }

  hasHeader(name: string): boolean {
    return this.#headers.has(name);
  }

  hasField(path: string): boolean {
    return this.#fields.some((field) => field.test(path));
  }

  ignoresOrderOf(path: string): boolean {
    return this.#order.some((list) => list.test(path));
  }

  /** A text without the ignored matches, and without the frames of any stack trace. */
  strip(text: string): string {
    return this.#text.reduce((rest, pattern) => rest.replace(pattern, ""), text.replace(FRAME, ""));
  }
}

/** Whether an item of a list is a line of a stack trace. */
export function isStackFrame(item: unknown): boolean {
  return typeof item === "string" && item.includes("at ") && `    ${item.trimStart()}`.replace(FRAME, "") === "";
}

function toFieldPattern(field: string): RegExp {
  const source = field
    .replace(/^\$(?=[.[])/, "")
    .replace(/[\\^$.+?()[\]{}|]/g, "\\$&")
    .replaceAll("*", "[^.[\\]]+");
  return new RegExp(/^\$[.[]/.test(field) ? `^\\$${source}$` : `(?:^|\\.)${source}$`);
}
