import { TypedText } from "../body/kinds.js";
import { ignore } from "../functions/ignore.js";
import { isThenable } from "../functions/thenable.js";
import type { Printable } from "../response/values.js";

/** Markup that `html` made. It is sent as `text/html`. As a string or inside JSON it is its text. */
export class Html extends TypedText {
  readonly #text: string;

  /** @internal */
  constructor(text: string) {
    super();
    this.#text = text;
  }

  /** @internal */
  get contentType(): string {
    return "text/html; charset=utf-8";
  }

  toString(): string {
    return this.#text;
  }

  toJSON(): string {
    return this.#text;
  }

  /** @internal What `console.log` shows. */
  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return { html: this.#text };
  }
}

/**
 * A template tag for a page, or a part of one. Values are escaped, unless they are `html` themselves. Arrays are
 * joined, and `null`, `undefined` and `false` are left out. Put quotes around an attribute that holds a value.
 * @example
 * app.get("/hello/:name", ({ params }) => html`<h1 title="${params.name}">Hello, ${params.name}</h1>`);
 */
export function html<Values extends unknown[]>(
  strings: TemplateStringsArray,
  ...values: Values & Printable<Values[number]>
): Html;
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  // Called as a function, it would take a client's text for the template.
  if (!Array.isArray(strings) || !("raw" in strings)) {
    throw new TypeError("html is a template tag: write html`<p>…</p>`, or html.raw(text) for markup that you trust");
  }
  let text = "";
  for (let at = 0; at < strings.length; at++) {
    // A part with a backslash that JavaScript cannot read, as in C:\users, has only its raw form.
    text += (strings[at] ?? strings.raw[at]) + markupOf(values[at]);
  }
  return new Html(text);
}

/**
 * Markup that is not to be escaped. Never give it a client's text.
 * @example
 * const rule = html`<main>${html.raw("<hr>")}</main>`;
 */
html.raw = (markup: string): Html => new Html(String(markup ?? ""));

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

function markupOf(value: unknown): string {
  if (value === null || value === undefined || value === false) return "";
  if (value instanceof Html) return value.toString();
  if (isList(value)) return Array.from(value, markupOf).join("");
  if (isThenable(value)) {
    if (value instanceof Promise) value.catch(ignore);
    throw new TypeError("A value in an html template is a promise. Await it first.");
  }
  return printable(value).replace(/[&<>"']/g, (sign) => ENTITIES[sign] as string);
}

/** An array, a Set or an iterator. Other iterables, such as a Buffer or URLSearchParams, have a text of their own. */
function isList(value: unknown): value is Iterable<unknown> {
  if (Array.isArray(value) || value instanceof Set) return true;
  return typeof value === "object" && value !== null && Symbol.iterator in value && "next" in value;
}

/** `String` throws at an object with no `toString` method, and a client can send one as JSON. */
function printable(value: unknown): string {
  return typeof (value as object).toString === "function" ? String(value) : "[object Object]";
}
