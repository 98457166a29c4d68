// Makes up rows like one that a request changed or removed. A fixture often has just one row in a table, and a write that
// has lost a condition then does the same as one that has not.
import { alter } from "../requests/tries.js";
import type { ChangeValue, Table, Tables } from "../stores/store.js";

/** A reference is a foreign key, and a category a status, type or flag. `other` is left as it is: a number, a date or JSON. */
type Use = "key" | "reference" | "category" | "text" | "other";

interface Column {
  readonly name: string;
  readonly text: string;
  readonly use: Use;
}

/** Far from the ids that a test's rows have, and still a `smallint`. */
const ID_OFFSET = 20_000;
const OPPOSITES = new Map(Object.entries({ true: "false", false: "true", 0: "1", 1: "0" }));

/**
 * Returns a copy of the row for each condition that a write's WHERE may have: its id or slug, if the path's `segments` have
 * that; each foreign key; and its categories. Each copy fails that one condition. Its key and texts always differ, as they may be unique.
 */
export function makeUpRows(
  copy: (change: ChangeValue) => Table,
  snapshot: Tables,
  segments: readonly string[],
): Table[] {
  const columns: Column[] = [];
  copy((name, text, isKey) => {
    columns.push({ name, text, use: useOf(name, text, isKey, snapshot) });
    return text;
  });
  const ofUse = (...uses: Use[]): Column[] => columns.filter(({ use }) => uses.includes(use));
  const [own, references, categories] = [ofUse("key", "text"), ofUse("reference"), ofUse("category")];
  const isNamed = references.length === 0 || own.some(({ text }) => segments.includes(text));
  const differences = [
    ...(isNamed ? [[]] : []),
    ...references.map((one) => [one]),
    ...(categories[0] ? [categories] : []),
  ];
  return differences.map((different) =>
    copy((name, text) => {
      const column = [...own, ...different].find((one) => one.name === name);
      return column ? toOther(column) : text;
    }),
  );
}

function useOf(name: string, text: string, isKey: boolean, snapshot: Tables): Use {
  if (/.(?:_id|Id|ID|_by|By)$|^(?:user|owner|author)(?:id)?$/.test(name)) return "reference";
  if (isKey) return "key";
  if (text.length >= 16 && [...snapshot.values()].some((table) => table.has(text))) return "reference";
  if (OPPOSITES.has(text) || /type|kind|status|state|role/i.test(name)) return "category";
  return /^[^a-z]*$|^\d{4}-\d\d-\d\d|^[{[\\]/i.test(text) ? "other" : "text";
}

function toOther({ text, use }: Column): string {
  const opposite = use === "category" ? OPPOSITES.get(text) : undefined;
  return opposite ?? (/^\d{1,9}$/.test(text) ? String(Number(text) + ID_OFFSET) : alter(text));
}
