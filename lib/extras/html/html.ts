import { ignore, isThenable } from "../../functions.js";
import { TypedText } from "../../http/body/kinds.js";
import type { Printable } from "../../http/response/values.js";
import { findPositions, isAllowedText, isScriptUrl, type Position, type Rule, ruleAt } from "./positions.js";

interface Template {
  readonly strings: readonly string[];
  /** The position after each string, so the last is where the template ends. */
  readonly positions: readonly Position[];
  readonly rules: readonly Rule[];
}

const TEMPLATES = new WeakMap<TemplateStringsArray, Template>();

const SPECIAL_CHARACTER = /[&<>"']/;
/** By character code. */
const ENTITIES = Array.from(
  { length: 63 },
  (_none, code) => ({ 34: "&quot;", 38: "&amp;", 39: "&#39;", 60: "&lt;", 62: "&gt;" })[code],
);

/** Markup that `html` made. It is sent as `text/html`. As a string or inside JSON it is its text. */
export class Html extends TypedText {
  readonly #text: string;
  /** @internal `undefined` for `html.raw`. */
  readonly template: Template | undefined;
  /** @internal */
  readonly values: readonly unknown[];

  /** @internal */
  constructor(text: string, template?: Template, values: readonly unknown[] = []) {
    super();
    this.#text = text;
    this.template = template;
    this.values = values;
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
 * joined, and `null`, `undefined` and `false` are left out. It throws for text where escaping cannot make it safe: in a
 * script, a style, an event handler or an unquoted attribute. A `javascript:` URL is replaced with `about:invalid`.
 * @example
 * app.get("/hello/:name", ({ params }) => html`<h1 title="${params.name}">Hello, ${params.name}</h1>`);
 */
export function html<Values extends unknown[]>(
  strings: TemplateStringsArray,
  ...values: Values & Printable<Values[number]>
): Html;
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  const template = TEMPLATES.get(strings) ?? addTemplate(strings);
  return new Html(render(template, values), template, values);
}

function addTemplate(strings: TemplateStringsArray): Template {
  // If called as a plain function, `html` could treat a client's text as the template.
  if (!Array.isArray(strings) || !("raw" in strings)) {
    throw new TypeError("html is a template tag: write html`<p>…</p>`, or html.raw(text) for markup that you trust");
  }
  // A part with an invalid escape sequence, as in C:\users, has only its raw form.
  const template = compile(strings.raw.map((raw, at) => strings[at] ?? raw));
  TEMPLATES.set(strings, template);
  return template;
}

/**
 * Markup that is not to be escaped. Never pass it a client's text.
 * @example
 * const rule = html`<main>${html.raw("<hr>")}</main>`;
 */
html.raw = (markup: string): Html => new Html(String(markup ?? ""));

function compile(strings: readonly string[], start?: Position): Template {
  const positions = findPositions(strings, start);
  return { strings, positions, rules: positions.map((position, at) => ruleAt(position, strings[at + 1] ?? "")) };
}

function render({ strings, positions, rules }: Template, values: readonly unknown[]): string {
  let text = strings[0] as string;
  /** The values so far of the URL that is being written. */
  let url = "";
  for (let at = 0; at < strings.length - 1; at++) {
    const rule = rules[at] as Rule;
    const position = positions[at] as Position;
    const after = strings[at + 1] as string;
    let markup = markupOf(values[at], rule, position);
    if (rule.allows === "url") {
      url = (url || position.value) + markup + after;
      if (isScriptUrl(url) && !isRaw(values[at])) markup = "about:invalid#";
    }
    if (url && after.includes(position.state)) url = "";
    text += markup + after;
  }
  return text;
}

function markupOf(value: unknown, rule: Rule, position: Position): string {
  if (typeof value === "string") return textAt(value, rule, position);
  if (typeof value === "number" || typeof value === "bigint" || value === true) return String(value);
  // With an empty value, an unquoted attribute would take the next attribute as its value.
  if (value === null || value === undefined || value === false) return position.state === "before value" ? '""' : "";
  if (value instanceof Html) return nestedAt(value, position);
  if (isList(value)) {
    let joined = "";
    for (const item of value) joined += markupOf(item, rule, position);
    return joined || markupOf(null, rule, position);
  }
  if (isThenable(value)) {
    if (value instanceof Promise) value.catch(ignore);
    throw new TypeError("A value in an html template is a promise. Await it first.");
  }
  return textAt(printable(value), rule, position);
}

function textAt(text: string, rule: Rule, position: Position): string {
  if (rule.allows === "escaped" || rule.allows === "url") return escapeText(text);
  if (isAllowedText(rule, position, text)) return text;
  throw new TypeError(
    `html cannot make text safe in ${rule.place}. Put it in a quoted attribute such as data-value="…", or use html.raw() if you trust it.`,
  );
}

/** A nested template was checked as if it were between tags. In any other position, its values are checked again. */
function nestedAt(nested: Html, position: Position): string {
  if (!nested.template) return nested.toString();
  const isInText = position.state === "text";
  const template = isInText ? nested.template : compile(nested.template.strings, position);
  const { state } = template.positions.at(-1) as Position;
  if (isInText ? state !== "text" : state === "text" || (state !== position.state && /["']|value/.test(state))) {
    throw new TypeError("A nested html template must close the tags, quotes and scripts that it opens, and no others.");
  }
  return isInText ? nested.toString() : render(template, nested.values);
}

function isRaw(value: unknown): boolean {
  return value instanceof Html && !value.template;
}

/** Uses a loop, since `replace` would call a function for each special character. */
function escapeText(text: string): string {
  let escaped = "";
  let from = 0;
  for (let at = text.search(SPECIAL_CHARACTER); at >= 0 && at < text.length; at++) {
    const code = text.charCodeAt(at);
    const entity = code < ENTITIES.length ? ENTITIES[code] : undefined;
    if (entity === undefined) continue;
    escaped += text.slice(from, at) + entity;
    from = at + 1;
  }
  return from === 0 ? text : escaped + text.slice(from);
}

/**
 * Whether `value` is an array, a Set or an iterator. Other iterables, such as a Buffer or URLSearchParams, have their
 * own string form.
 */
function isList(value: unknown): value is Iterable<unknown> {
  if (Array.isArray(value) || value instanceof Set) return true;
  return typeof value === "object" && value !== null && Symbol.iterator in value && "next" in value;
}

/** `String` throws on an object with no `toString` method, and a client can send one as JSON. */
function printable(value: unknown): string {
  return typeof (value as object).toString === "function" ? String(value) : "[object Object]";
}
