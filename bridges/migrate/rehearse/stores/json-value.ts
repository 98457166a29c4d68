import { createHash } from "node:crypto";
import { types } from "node:util";
import { chunkToBytes } from "../../../../lib/http/body/byte-list.js";

/** Longer bytes are kept as their hash. */
const MAX_BYTES = 64;

/** These have no fields of their own to copy. */
const LISTS = ["Map", "Set", "URLSearchParams", "FormData", "Headers"];

/** A copy of any value that JSON can hold, for comparing and showing it. */
export function toJsonValue(value: unknown, outer: readonly unknown[] = []): unknown {
  if (typeof value === "function") return undefined;
  if (typeof value !== "object" || value === null) return typeof value === "bigint" ? String(value) : value;
  if (types.isDate(value)) return dateText(value);
  if (ArrayBuffer.isView(value)) {
    const bytes = chunkToBytes(value);
    const text =
      bytes.length > MAX_BYTES ? `sha256 ${createHash("sha256").update(bytes).digest("hex")}` : bytes.toString("hex");
    return `${bytes.length} bytes: ${text}`;
  }
  if (outer.includes(value)) return "(circular)";
  const path = [...outer, value];
  if (types.isRegExp(value) || types.isNativeError(value)) return String(value);
  if (value instanceof Blob)
    return `${value.size} bytes of ${value.type || "no type"}${"name" in value ? `, named ${value.name}` : ""}`;
  if (Array.isArray(value) || LISTS.includes(Reflect.get(value, Symbol.toStringTag)))
    return Array.from(value as Iterable<unknown>, (item) => toJsonValue(item, path));
  const own: unknown = "toJSON" in value && typeof value.toJSON === "function" ? value.toJSON() : value;
  if (own !== value) return toJsonValue(own, path);
  const row: Record<string, unknown> = {};
  for (const key of Object.keys(value)) row[key] = toJsonValue(Reflect.get(value, key), path);
  return row;
}

/** Formatting a date takes longer than all else that is done to a row. */
const dateTexts = new Map<number, string>();

function dateText(date: Date): string {
  const text = dateTexts.get(date.getTime()) ?? date.toJSON();
  dateTexts.set(date.getTime(), text);
  return text;
}
