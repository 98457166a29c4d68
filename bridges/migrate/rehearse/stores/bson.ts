// Reads a BSON document so that a driver writes the very same bytes for it.

export interface Bson {
  deserialize(bytes: Buffer, options?: object): Record<string, unknown>;
  serialize(document: object): Uint8Array;
}

/** Keeps an int apart from a double or a long, and the flags of a regular expression. */
export const EXACTLY = { promoteValues: false, promoteLongs: false, bsonRegExp: true };

const [DOCUMENT, ARRAY, REGEXP] = [3, 4, 11];
/** By type, the size of a value. Those of the second kind begin with a length, which is added. */
const FIXED_SIZES: Record<number, number> = { 1: 8, 7: 12, 8: 1, 9: 8, 16: 4, 17: 8, 18: 8, 19: 16 };
const ADDED_SIZES: Record<number, number> = { 2: 4, 3: 0, 4: 0, 5: 5, 12: 16, 13: 4, 14: 4, 15: 0 };

/** As maps, since an object would put the names that are numbers first. */
export function readInOrder(bytes: Buffer, bson: Bson): Map<string, unknown> {
  const fields = new Map<string, unknown>();
  for (let at = 4; at < bytes.length - 1; ) {
    const [type, start] = [bytes[at] as number, bytes.indexOf(0, at + 1) + 1];
    const [name, end] = [bytes.toString("utf8", at + 1, start - 1), endOf(type, bytes, start)];
    fields.set(name, readValue(type, bytes.subarray(start, end), bson));
    at = end;
  }
  return fields;
}

function endOf(type: number, bytes: Buffer, start: number): number {
  if (type === REGEXP) return bytes.indexOf(0, bytes.indexOf(0, start) + 1) + 1;
  const added = ADDED_SIZES[type];
  return start + (added === undefined ? (FIXED_SIZES[type] ?? 0) : added + bytes.readInt32LE(start));
}

function readValue(type: number, bytes: Buffer, bson: Bson): unknown {
  if (type === DOCUMENT) return readInOrder(bytes, bson);
  if (type === ARRAY) return [...readInOrder(bytes, bson).values()];
  const alone = Buffer.concat([Buffer.from([0, 0, 0, 0, type, "v".charCodeAt(0), 0]), bytes, Buffer.from([0])]);
  alone.writeInt32LE(alone.length);
  return bson.deserialize(alone, EXACTLY).v;
}
