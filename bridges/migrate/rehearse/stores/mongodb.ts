// MongoDB, with any driver from version 3 on. A row has its document's own BSON, and beside it a form that can be read.
import { type Bson, EXACTLY, readInOrder } from "./bson.js";
import { loadDriver, portOf, withoutCredentials } from "./drivers.js";
import { toJsonValue } from "./json-value.js";
import {
  type Changes,
  type ChangeValue,
  changeField,
  checkSize,
  noteTable,
  replacedRows,
  rowsOf,
  type Store,
  type StoreOptions,
  type Table,
  type Tables,
} from "./store.js";

type Document = { _id?: unknown };
/** An id or a number, as one of BSON's classes. */
type Boxed = { _bsontype?: string; toJSON(): unknown; constructor: new (value: unknown) => Boxed };

interface Collection {
  find(filter: object, options: object): { toArray(): Promise<Uint8Array[]> };
  estimatedDocumentCount(): Promise<number>;
  deleteMany(filter: object): Promise<unknown>;
  insertMany(documents: object[], options: object): Promise<unknown>;
}

interface Database {
  collection(name: string): Collection;
  command(command: object): Promise<{ collections: Record<string, string> }>;
  listCollections(filter: object, options: object): { toArray(): Promise<{ name: string }[]> };
}

export async function openMongodb(url: string, { from }: StoreOptions): Promise<Store> {
  type Client = { connect(): Promise<unknown>; db(): Database };
  const driver = loadDriver<{ MongoClient: new (url: string, options: object) => Client }>(["mongodb"], from);
  const library: Bson & (new () => Bson) = driver.require("bson");
  const isVersion3 = typeof library === "function";
  const bson = isVersion3 ? new library() : library;
  const options = {
    serverSelectionTimeoutMS: 5000,
    ...(isVersion3 && { useNewUrlParser: true, useUnifiedTopology: true }),
  };
  const client = new driver.exports.MongoClient(url, options);
  await client.connect();
  const database = client.db();
  const place = withoutCredentials(url);
  /** Of each collection when it was last read. */
  let hashes: Record<string, string | undefined> = {};

  const toRow = (raw: Uint8Array): [key: string, row: string] => {
    const bytes = Buffer.from(raw);
    const document = bson.deserialize(bytes, { bsonRegExp: true });
    const fields = toJsonValue(document) as Document;
    // A text is in quotes, to keep it apart from an ObjectId or a date that reads the same.
    const key = typeof fields._id === "string" && fields._id !== document._id ? fields._id : JSON.stringify(fields._id);
    return [key, JSON.stringify({ fields, bson: bytes.toString("base64") })];
  };
  const bytesOf = (row: string): Buffer => Buffer.from(JSON.parse(row).bson, "base64");
  const toDocument = (row: string): object =>
    /"\d+":/.test(row) ? readInOrder(bytesOf(row), bson) : bson.deserialize(bytesOf(row), EXACTLY);
  const list = async (): Promise<string[]> => {
    const all = await database.listCollections({ type: "collection" }, { nameOnly: true }).toArray();
    return all.map(({ name }) => name);
  };

  async function read(known: Tables): Promise<Changes> {
    if (known.size === 0) {
      hashes = {};
      const counts = await Promise.all(
        (await list()).map((name) => database.collection(name).estimatedDocumentCount()),
      );
      checkSize(
        counts.reduce((sum, count) => sum + count, 0),
        place,
      );
    }
    // Not every user may ask for the hashes. Every collection is then read each time.
    const now = (await database.command({ dbHash: 1 }).catch(() => undefined))?.collections;
    const changes: Changes = new Map();
    for (const name of new Set([...known.keys(), ...(now ? Object.keys(now) : await list())])) {
      if (name.startsWith("system.") || (now?.[name] && now[name] === hashes[name])) continue;
      const documents = await database.collection(name).find({}, { raw: true }).toArray();
      noteTable(changes, known, name, new Map(documents.map(toRow)));
    }
    hashes = now ?? {};
    return changes;
  }

  async function write(changes: Changes, before: Tables): Promise<void> {
    for (const [name, changed] of changes) {
      const collection = database.collection(name);
      const ids = replacedRows(changed, before.get(name)).map((row) => readInOrder(bytesOf(row), bson).get("_id"));
      const documents = rowsOf(changed).map(toDocument);
      hashes[name] = undefined;
      if (ids.length > 0) await collection.deleteMany({ _id: { $in: ids } });
      if (documents.length > 0)
        await collection.insertMany(documents, {
          bypassDocumentValidation: true,
          checkKeys: false,
          forceServerObjectId: true,
        });
    }
  }

  function copy(_table: string, row: string, change: ChangeValue): Table {
    const document = bson.deserialize(bytesOf(row), EXACTLY);
    for (const [name, value] of Object.entries(document)) {
      const boxed = value as Boxed | null;
      document[name] =
        boxed && /^(?:ObjectI[dD]|Int32|Double)$/.test(boxed._bsontype ?? "")
          ? new boxed.constructor(changeField(name, boxed.toJSON(), change))
          : changeField(name, value, change);
    }
    return new Map([toRow(bson.serialize(document))]);
  }

  return {
    kind: "mongodb",
    place,
    port: portOf(url, 27017),
    read,
    write,
    copy,
    show: (_table, row) => JSON.parse(row).fields,
  };
}
