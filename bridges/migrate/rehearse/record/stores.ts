// Inside a recorded process: finds its stores, and has their rows read before each request.
import { appendFileSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { chunkToBytes } from "../../../../lib/http/body/byte-list.js";
import type { NotedRows } from "./row-reader.js";

/** A store that has not answered by then may be waiting for this very process, and is read no more. */
const READ_MS = 20_000;

/** Returns the function to call when a request begins. It blocks the process until the rows have been read. */
export function watchStores(given: readonly string[], from: string, file: string): (order: number) => void {
  const found = given.includes("auto") ? findStores() : new Map<string, string>();
  const done = new Int32Array(new SharedArrayBuffer(4));
  let worker: Worker | undefined;
  let isStuck = false;
  return (order) => {
    const addresses = [...given.filter((one) => one !== "auto"), ...found.values()];
    if (addresses.length === 0 || isStuck) return;
    const env = { ...process.env, NODE_OPTIONS: "", RATPACK_RECORDING: "" };
    worker ??= new Worker(join(__dirname, "row-reader.js"), { workerData: { file, from, done }, env, execArgv: [] }).on(
      "error",
      () => {},
    );
    worker.unref();
    Atomics.store(done, 0, 0);
    worker.postMessage({ order, addresses });
    isStuck = Atomics.wait(done, 0, 0, READ_MS) === "timed-out";
    const failure = `It gave no answer within ${READ_MS / 1000} seconds.`;
    if (isStuck)
      appendFileSync(file, `${JSON.stringify({ order, labels: [], changes: [], failure } satisfies NotedRows)}\n`);
  };
}

/** By kind, the URL of the database that the process last used. It is read from what the drivers write. */
function findStores(): Map<string, string> {
  const found = new Map<string, string>();
  const note = (socket: Socket, bytes: Buffer): void => {
    const place = `${socket.remoteAddress?.replace(/.*:.*/, "[$&]")}:${socket.remotePort}`;
    const text = bytes.toString("latin1", Math.max(0, bytes.length - 1000));
    // Postgres's first message has its length, the version 3.0, and names with their values.
    if (bytes.length > 8 && bytes.readUInt32BE(0) === bytes.length && bytes.readUInt32BE(4) === 0x30000) {
      const [user, database = user] = ["user", "database"].map(
        (name) => new RegExp(`\\0${name}\\0([^\\0]+)`).exec(text)?.[1],
      );
      if (database !== "postgres" || !found.has("postgres"))
        found.set("postgres", `postgres://${user}@${place}/${database}`);
    }
    const database = /\$db\0.{4}([^\0]+)\0/s.exec(text)?.[1];
    if (database && !["admin", "local", "config"].includes(database))
      found.set("mongodb", `mongodb://${place}/${database}?directConnection=true`);
  };
  const { write } = Socket.prototype;
  Socket.prototype.write = function (this: Socket, ...args: unknown[]): boolean {
    const [chunk] = args;
    if (ArrayBuffer.isView(chunk) && this.remotePort) note(this, chunkToBytes(chunk));
    return Reflect.apply(write, this, args);
  };
  return found;
}
