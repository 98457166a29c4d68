// Makes up rows like those that a request changed or removed. A fixture often has just one row in a table, and a write that
// has lost a condition then does the same as one that has not.
import { alter } from "../requests/tries.js";
import { type Changes, type ChangeValue, SEQUENCES, type Table, type Tables } from "../stores/store.js";

type Copy = (table: string, row: string, change: ChangeValue) => Table | undefined;

/** A reference leads to another row, and a category has one of a few values. `other` is such as a number, a date or JSON. */
type Use = "key" | "reference" | "category" | "text" | "other";

/** Far from the ids that a test's rows have, and still a `smallint`. */
const ID_OFFSET = 20_000n;
const OPPOSITES = new Map([
  ["true", "false"],
  ["false", "true"],
  ["0", "1"],
  ["1", "0"],
]);

/**
 * `undo` has the rows as the request found them, and `segments` is its path. Each set of rows is for a try of its own, since a
 * store may refuse it. Every copy has a key and texts of its own.
 *
 * If the path names a row, the copy needs no other difference. Otherwise the request may go by the row's owner or its category,
 * and there is a copy with another of each.
 */
export function makeSimilarRows(undo: Changes, snapshot: Tables, segments: readonly string[], copy: Copy): Changes[] {
  const sets: Changes[] = [];
  for (const [name, rows] of undo) {
    const row = [...rows.values()].find((text) => text !== null);
    if (!row || name.endsWith(SEQUENCES) || /sess/i.test(name)) continue;
    const columns = new Map<string, { use: Use; text: string }>();
    copy(name, row, (column, text, isKey) => {
      columns.set(column, { use: isKey ? "key" : useOf(column, text, snapshot), text });
      return text;
    });
    const has = (use: Use, test = (_text: string): boolean => true): boolean =>
      [...columns.values()].some((column) => column.use === use && test(column.text));
    const isNamed = (["key", "text"] as const).some((use) => has(use, (text) => segments.includes(text)));
    const differences: Use[] = isNamed ? ["key"] : has("category") ? ["reference", "category"] : ["reference"];
    for (const difference of differences) {
      const copied = copy(name, row, (column, text) => {
        const use = columns.get(column)?.use;
        return use === "key" || use === "text" || use === difference ? toOther(text, use) : text;
      });
      if (copied && [...copied.keys()].some((key) => !snapshot.get(name)?.has(key)))
        sets.push(new Map([[name, copied]]));
    }
  }
  return sets;
}

function useOf(column: string, text: string, snapshot: Tables): Use {
  const isKeyOfRow = text.length >= 16 && [...snapshot.values()].some((table) => table.has(text));
  if (isKeyOfRow || /.(?:_id|Id|ID|_by|By)$|^(?:user|owner|author)(?:id)?$/.test(column)) return "reference";
  if (OPPOSITES.has(text) || /type|kind|status|state|role/i.test(column)) return "category";
  return /^[^a-z]*$|^\d{4}-\d\d-\d\d|^[{[\\]/i.test(text) ? "other" : "text";
}

function toOther(text: string, use: Use): string {
  const opposite = use === "category" ? OPPOSITES.get(text) : undefined;
  return opposite ?? (/^\d+$/.test(text) ? String(BigInt(text) + ID_OFFSET) : alter(text));
}
