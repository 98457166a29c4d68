import type { MemoryConnection } from "../../../lib/memory/memory-connection.js";

/** Tells whether code has come to watch a response since this was made: by a patch, or by listening for its end. */
export class Onlookers {
  readonly #connection: MemoryConnection;
  readonly #before: readonly unknown[];

  constructor(connection: MemoryConnection) {
    this.#connection = connection;
    this.#before = this.#traces();
  }

  get haveCome(): boolean {
    return this.#traces().some((trace, at) => trace !== this.#before[at]);
  }

  #traces(): unknown[] {
    const socket = this.#connection;
    const { req, res } = socket;
    const listeners = req.listenerCount("close") + req.listenerCount("end") + socket.listenerCount("close");
    return [res.writeHead, res.write, res.end, listeners + res.listenerCount("finish") + res.listenerCount("close")];
  }
}
