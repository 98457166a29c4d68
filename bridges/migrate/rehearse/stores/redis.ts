// Redis, through redis or ioredis. Scripts do the work, so that bytes travel as hexadecimal with any driver.
import { isUtf8 } from "node:buffer";
import { promisify } from "node:util";
import { loadDriver, portOf, withoutCredentials } from "./drivers.js";
import { toJsonValue } from "./json-value.js";
import { type Changes, changesBetween, checkSize, type Store, type StoreOptions, type Tables } from "./store.js";

const TABLE = "keys";

const READ = `
local digits = {}
for code = 0, 255 do digits[string.char(code)] = string.format('%02x', code) end
local function hex(value)
  if type(value) == 'string' then return (value:gsub('.', digits)) end
  for at, item in ipairs(value) do value[at] = hex(item) end
  return value
end
local readers = { string = { 'get' }, hash = { 'hgetall' }, set = { 'smembers' }, list = { 'lrange', 0, -1 },
  zset = { 'zrange', 0, -1, 'withscores' }, stream = { 'xrange', '-', '+' } }
local rows = {}
for _, key in ipairs(redis.call('keys', '*')) do
  local kind = redis.call('type', key).ok
  local reader = readers[kind] or { 'dump' }
  table.insert(rows, { hex(key), kind, hex(redis.call(reader[1], key, unpack(reader, 2))), hex(redis.call('dump', key)), redis.call('pttl', key) })
end
return rows`;

const WRITE = `
local function bytes(text) return (text:gsub('..', function(pair) return string.char(tonumber(pair, 16)) end)) end
for _, row in ipairs(cjson.decode(ARGV[1])) do
  redis.call('del', bytes(row[1]))
  if row[2] then redis.call('restore', bytes(row[1]), row[3], bytes(row[2])) end
end`;

interface Row {
  readonly id: string;
  readonly value: unknown;
  /** The seconds that it had left, when it was written. */
  readonly ttl: number | undefined;
  readonly dump: string;
}

interface Client {
  on(event: "error", listener: () => void): void;
  connect?(): Promise<unknown>;
  call?(...args: string[]): Promise<unknown>;
  sendCommand(args: string[]): Promise<unknown>;
  send_command?(name: string, args: string[], done: (error: Error | null, result: unknown) => void): void;
}

export async function openRedis(url: string, { from }: StoreOptions): Promise<Store> {
  const send = await connect(url, from);
  const place = withoutCredentials(url);
  /** When each key expires, by `performance.now()`. A key has not changed if only its time has run on. */
  const expiries = new Map<string, number>();

  async function read(known: Tables): Promise<Changes> {
    if (known.size === 0) checkSize(Number(await send("dbsize")), place);
    const found = (await send("eval", READ, "0")) as [string, string, unknown, string, number][];
    const rows = found.map(([hexKey, type, value, dump, ms]): [string, string] => {
      const id = Buffer.from(hexKey, "hex").toString("latin1");
      const [before, expiry] = [known.get(TABLE)?.get(id), ms < 0 ? 0 : performance.now() + ms];
      const old: Row | undefined =
        before && Math.abs(expiry - (expiries.get(id) ?? 0)) < 500 ? JSON.parse(before) : undefined;
      if (!old) expiries.set(id, expiry);
      const ttl = ms < 0 ? undefined : (old?.ttl ?? Math.ceil(ms / 1000));
      const textWith = (dump: string): string =>
        JSON.stringify({ id, value: toValue(type, value), ttl, dump } satisfies Row);
      // Equal members may be dumped in another order.
      const hasSameMembers = old && /^(?:set|hash)$/.test(type) && textWith(old.dump) === before;
      return [id, hasSameMembers ? before : textWith(dump)];
    });
    return changesBetween(known, new Map([[TABLE, new Map(rows)]]));
  }

  async function write(changes: Changes): Promise<void> {
    const rows = [...(changes.get(TABLE) ?? [])].map(([id, text]) => {
      const hexKey = Buffer.from(id, "latin1").toString("hex");
      if (text === null) return [hexKey];
      const { dump, ttl }: Row = JSON.parse(text);
      expiries.set(id, ttl ? performance.now() + ttl * 1000 : 0);
      return [hexKey, dump, String((ttl ?? 0) * 1000)];
    });
    await send("eval", WRITE, "0", JSON.stringify(rows));
  }

  const show = (_table: string, row: string): unknown => {
    const { id, value, ttl }: Row = JSON.parse(row);
    return { id, value, ttl };
  };
  return { kind: "redis", place, port: portOf(url, 6379), read, write, show };
}

async function connect(url: string, from: string): Promise<(...args: string[]) => Promise<unknown>> {
  type Exports = { createClient(options: object): Client } & (new (url: string, options: object) => Client);
  const { name, exports } = loadDriver<Exports>(["redis", "ioredis"], from);
  const client =
    name === "ioredis"
      ? new exports(url, { lazyConnect: true, retryStrategy: null })
      : exports.createClient({ url, socket: { reconnectStrategy: false } });
  client.on("error", () => {}); // The next command fails, and says why.
  await client.connect?.();
  if (client.call) return client.call.bind(client);
  // Before version 4, redis takes a callback.
  const sendWithCallback = client.send_command && promisify(client.send_command.bind(client));
  return (command = "", ...args) =>
    sendWithCallback ? sendWithCallback(command, args) : client.sendCommand([command, ...args]);
}

/** The members of a set or a hash come in no order. */
function toValue(type: string, value: unknown): unknown {
  const items = fromHex(value) as string[];
  if (type === "hash")
    return Object.fromEntries(items.flatMap((name, at) => (at % 2 ? [] : [[name, items[at + 1]]])).sort());
  return type === "set" ? items.sort() : items;
}

function fromHex(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(fromHex);
  const bytes = Buffer.from(value as string, "hex");
  return isUtf8(bytes) ? bytes.toString() : toJsonValue(bytes);
}
