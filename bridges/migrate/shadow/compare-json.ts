// JSON is compared by value: the order of keys, the spacing and the spelling of a number do not count.
import { MAX_MISMATCHES, type Mismatch } from "./difference.js";

/** A string, or a whole number that may be too long for a double. */
const STRING_OR_BIG_INTEGER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;
/** Begins the text that stands for such a number while it is parsed. */
const BIG = "\0integer\0";

/** As `JSON.parse`, but an integer that would be rounded is a BigInt. Gives nothing if the text is not JSON. */
export function parseExactly(text: string): unknown {
  try {
    if (!/\d{16}/.test(text)) return JSON.parse(text);
    const marked = text.replace(STRING_OR_BIG_INTEGER, (token) =>
      token[0] === '"' ? token : JSON.stringify(BIG + token),
    );
    return JSON.parse(marked, (_key, value) =>
      typeof value === "string" && value.startsWith(BIG) ? BigInt(value.slice(BIG.length)) : value,
    );
  } catch {
    return undefined;
  }
}

/** `ignored` is tried on each place, both as it is shown and with every key written after a dot. */
export function compareJson(old: unknown, next: unknown, ignored: readonly RegExp[], root = "$"): Mismatch[] {
  const found: Mismatch[] = [];
  const visit = (at: string, dotted: string, legacy: unknown, ratpack: unknown): void => {
    if (isSame(legacy, ratpack) || found.length >= MAX_MISMATCHES) return;
    if (ignored.some((field) => field.test(at) || field.test(dotted))) return;
    if (!isObject(legacy) || !isObject(ratpack) || Array.isArray(legacy) !== Array.isArray(ratpack)) {
      found.push({ at, legacy, ratpack });
      return;
    }
    for (const key of new Set([...Object.keys(legacy), ...Object.keys(ratpack)])) {
      const step = Array.isArray(legacy) ? `[${key}]` : `.${key}`;
      const shown = Array.isArray(legacy) || /^[\w$-]+$/.test(key) ? step : `[${JSON.stringify(key)}]`;
      visit(at + shown, dotted + step, own(legacy, key), own(ratpack, key));
    }
  };
  visit(root, root, old, next);
  return found;
}

/** The test for one item of `ignore.fields`. */
export function fieldPattern(field: string): RegExp {
  const source = field
    .replace(/^\$(?=[.[])/, "")
    .replace(/[\\^$.+?()[\]{}|]/g, "\\$&")
    .replaceAll("*", "[^.[\\]]+");
  return new RegExp(/^\$[.[]/.test(field) ? `^\\$${source}$` : `\\.${source}$`);
}

function isSame(a: unknown, b: unknown): boolean {
  const isInteger = (value: unknown): value is number | bigint => typeof value === "bigint" || Number.isInteger(value);
  return a === b || (isInteger(a) && isInteger(b) && BigInt(a) === BigInt(b));
}

function own(object: Record<string, unknown>, key: string): unknown {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}
