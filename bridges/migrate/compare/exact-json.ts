// Parses and writes JSON with every digit of its numbers, so that a number that a route has rounded shows as a
// difference.

/** A string, or a number with enough digits that a double may not hold it. */
const STRING_OR_LONG_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?(?=[\d.]{16})[\d.]+(?![\d.eE])/g;
/** Prefixes the string that replaces such a number during parsing. */
const MARK = "\0number\0";

/** A fraction with more digits than a double has. */
class LongDecimal {
  readonly digits: string;

  constructor(digits: string) {
    this.digits = digits;
  }

  toString(): string {
    return this.digits;
  }
}

/**
 * Like `JSON.parse`, but a number that would be rounded becomes a BigInt or a `LongDecimal`. Returns `undefined` for
 * invalid JSON.
 */
export function parseExactly(text: string): unknown {
  try {
    const rounded: unknown = JSON.parse(text);
    if (!/[\d.]{16}/.test(text)) return rounded;
    const marked = text.replace(STRING_OR_LONG_NUMBER, (token) =>
      token[0] === '"' ? token : JSON.stringify(MARK + token),
    );
    return JSON.parse(marked, (_key, value) =>
      typeof value === "string" && value.startsWith(MARK) ? toNumber(value.slice(MARK.length)) : value,
    );
  } catch {
    return undefined;
  }
}

/** Like `JSON.stringify`, for what `parseExactly` returns. */
export function stringifyExactly(value: unknown, { sortsKeys = false } = {}): string {
  const marked = JSON.stringify(value, (_key, item) => {
    if (isNumber(item)) return typeof item === "number" ? item : MARK + item;
    const isObject = typeof item === "object" && item !== null && !Array.isArray(item);
    return sortsKeys && isObject ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;
  });
  return marked?.replace(/"\\u0000number\\u0000([-\d.]+)"/g, "$1") ?? "";
}

export function isNumber(value: unknown): boolean {
  return typeof value === "number" || typeof value === "bigint" || value instanceof LongDecimal;
}

/** One spelling for each value, whichever of the three types it has. */
export function spellNumber(value: unknown): string {
  return Number.isInteger(value) ? String(BigInt(value as number)) : String(value);
}

function toNumber(token: string): number | bigint | LongDecimal {
  const [whole = "", fraction = ""] = token.split(".");
  let end = fraction.length;
  while (fraction[end - 1] === "0") end--;
  if (end === 0) return BigInt(whole);
  const digits = `${whole}.${fraction.slice(0, end)}`;
  return String(Number(digits)) === digits ? Number(digits) : new LongDecimal(digits);
}
