// Gives both sides the same random numbers. Each package has a stream for each function and size, so that a new route
// which draws in another order, or draws something more, still gets the same salts and ids.
import crypto from "node:crypto";
import { syncBuiltinESMExports } from "node:module";
import type { Chance } from "../run/messages.js";
import { callingScript } from "./origin.js";

type Draw = (...args: never) => unknown;

/** What these draw, for a connection's handshake or a retry, has nothing to do with the request. */
const DRIVERS = /^(?:pg|postgres|mysql2?|mongodb|redis|ioredis|@redis\/.*|@electric-sql\/.*)$/;

let chance: Chance | undefined;
let counts = new Map<string, number>();

/** With `undefined`, the numbers are truly random. */
export function setChance(given: Chance | undefined): void {
  chance = given;
  counts = new Map();
  if (given) resetObjectIds(given.seed);
}

/** How often each stream was drawn from since then. */
export function countDraws(): Map<string, number> {
  return counts;
}

export function installChance(): void {
  const webCrypto = Object.getPrototypeOf(crypto.webcrypto);
  replace(
    Math,
    "random",
    () => 6,
    (bytes) => bytes.readUIntBE(0, 6) / 2 ** 48,
  );
  for (const owner of [crypto, webCrypto]) replace(owner, "randomUUID", () => 16, toUuid);
  for (const name of ["randomBytes", "pseudoRandomBytes"])
    replace(
      crypto,
      name,
      (size: number) => size,
      (bytes) => bytes,
    );
  replace(
    crypto,
    "randomInt",
    (_first: number, _second: unknown) => 6,
    (bytes, first: number, second: unknown) => {
      const [least, limit] = typeof second === "number" ? [first, second] : [0, first];
      return least + (bytes.readUIntBE(0, 6) % (limit - least));
    },
  );
  for (const [owner, name] of [
    [crypto, "randomFillSync"],
    [crypto, "randomFill"],
    [webCrypto, "getRandomValues"],
  ]) {
    replace(
      owner,
      name,
      (...args: Parameters<typeof partToFill>) => partToFill(...args).length,
      (bytes, ...args: Parameters<typeof partToFill>) => {
        partToFill(...args).set(bytes);
        return args[0];
      },
    );
  }
  syncBuiltinESMExports();
}

/** The real function still runs first, and so still checks its arguments. */
function replace<Args extends unknown[]>(
  owner: object,
  name: string,
  sizeOf: (...args: Args) => number,
  toResult: (bytes: Buffer, ...args: Args) => unknown,
): void {
  const real: Draw = Reflect.get(owner, name);
  function seeded(this: unknown, ...args: Args): unknown {
    const caller = chance && callingPackage(seeded);
    if (!caller || DRIVERS.test(caller)) return Reflect.apply(real, this, args);
    const callback = args.at(-1);
    const draw = (): Buffer => drawBytes(`${caller} ${name} ${sizeOf(...args)}`, sizeOf(...args));
    if (typeof callback !== "function") {
      Reflect.apply(real, this, args);
      return toResult(draw(), ...args);
    }
    return void setImmediate(callback as (error: null, result: unknown) => void, null, toResult(draw(), ...args));
  }
  Object.defineProperty(owner, name, { value: seeded, writable: true, configurable: true });
}

function drawBytes(stream: string, size: number): Buffer {
  const { seed, varied } = chance as Chance;
  const count = counts.get(stream) ?? 0;
  counts.set(stream, count + 1);
  const key = `${seed} ${varied?.streams.includes(stream) ? varied.by : ""} ${stream} ${count}`;
  return crypto.createHash("shake256", { outputLength: size }).update(key).digest();
}

/** The package whose code called this function, or "app". */
function callingPackage(called: Draw): string {
  const script = callingScript(called, 4);
  return /.*node_modules[/\\]((?:@[^/\\]+[/\\])?[^/\\]+)/.exec(script)?.[1]?.replace("\\", "/") ?? "app";
}

function partToFill(target: ArrayBufferView | ArrayBuffer, offset?: unknown, size?: unknown): Uint8Array {
  const all = ArrayBuffer.isView(target)
    ? new Uint8Array(target.buffer, target.byteOffset, target.byteLength)
    : new Uint8Array(target);
  const unit = (target as Partial<Uint8Array>).BYTES_PER_ELEMENT ?? 1;
  const start = typeof offset === "number" ? offset * unit : 0;
  return all.subarray(start, typeof size === "number" ? start + size * unit : undefined);
}

function toUuid(bytes: Buffer): string {
  return bytes
    .toString("hex")
    .replace(/(.{8})(.{4}).(.{3}).(.{3})(.{12})/, `$1-$2-4$3-${"89ab"[(bytes[8] as number) >> 6]}$4-$5`);
}

let objectIdClasses: { index: number }[] | undefined;

/** A MongoDB id ends with a counter, which the bson package keeps on its class. */
function resetObjectIds(seed: string): void {
  objectIdClasses ??= Object.entries(require.cache).flatMap(([file, loaded]) =>
    /[/\\]bson[/\\]/.test(file) && typeof loaded?.exports?.ObjectId?.index === "number"
      ? [loaded.exports.ObjectId]
      : [],
  );
  for (const maker of objectIdClasses) maker.index = crypto.createHash("sha256").update(seed).digest().readUIntBE(0, 3);
}
