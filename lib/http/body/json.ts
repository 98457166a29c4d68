/** Declared as a method, so that a replacer with a narrower type for its value fits too. */
type Replacer = { replace(key: string, value: unknown): unknown }["replace"];

/** How a JSON body is written. */
export interface JsonOptions {
  /** As for `JSON.stringify`. `null` turns off an inherited replacer. */
  replacer?: Replacer | readonly (string | number)[] | null;
  /** The indentation, as for `JSON.stringify`. */
  spaces?: number | string;
  /** Whether `<`, `>` and `&` are written as escapes, so that no browser can take the text for HTML. */
  escape?: boolean;
}

/** A value that is sent as JSON, though by itself it would be text, bytes or no body. */
export class JsonValue {
  readonly value: unknown;

  constructor(value: unknown) {
    this.value = value;
  }

  /** `JSON.stringify` does not call a second `toJSON` on the result of the first. */
  toJSON(key: string): unknown {
    const { value } = this as { value: { toJSON?: unknown } | null };
    return typeof value?.toJSON === "function" ? value.toJSON(key) : value;
  }
}

export function toJson(value: unknown, options?: JsonOptions): string {
  const json: string | undefined = options
    ? JSON.stringify(value, options.replacer as (string | number)[], options.spaces)
    : JSON.stringify(value);
  if (json === undefined && value instanceof JsonValue && value.value === undefined) return "";
  if (json === undefined) throw new TypeError(`A response body of type ${typeof value} has no JSON form`);
  if (json === "{}") refuseIfEmptied(value, options?.replacer);
  return options?.escape ? json.replace(/[<>&]/g, (sign) => `\\u00${sign.charCodeAt(0).toString(16)}`) : json;
}

/** Throws an error that suggests a fix if `JSON.stringify` would silently drop the value's contents. */
export function refuseIfEmptied(value: unknown, replacer?: JsonOptions["replacer"]): void {
  const fault = whyEmptied(value);
  if (!fault || (typeof replacer === "function" && replacer.call({ "": value }, "", value) !== value)) return;
  throw new TypeError(`A response body that is ${fault[0]} would be sent as {}. ${fault[1]}`);
}

export function wouldBeEmptied(value: unknown): boolean {
  return whyEmptied(value) !== undefined;
}

function whyEmptied(value: unknown): [what: string, fix: string] | undefined {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return;
  if (Object.getPrototypeOf(value) === Object.prototype) return;
  const { toJSON, then, next, [Symbol.toStringTag]: tag } = value as Record<string | symbol, unknown>;
  if (typeof toJSON === "function") return;
  if (typeof then === "function" && tag === "Promise") return ["a promise", "Await it first."];
  if (tag === "Map" || tag === "URLSearchParams" || tag === "FormData" || tag === "Headers") {
    return [`a ${tag}`, "Give Object.fromEntries(value) instead."];
  }
  if (tag === "Set") return ["a Set", "Give [...value] instead."];
  if (typeof next === "function" && Symbol.iterator in value) {
    return ["an iterator", "Give [...value] for an array, or Readable.from(value) for a stream."];
  }
  return undefined;
}
