// Watches the statements that the app sends to its stores during a request, and makes a chosen one fail.
import { Socket } from "node:net";
import { PROTOCOLS, type Protocol } from "../stores/protocols.js";
import type { Store } from "../stores/store.js";
import type { Faults } from "./faults.js";

/** Matches the verb and the table. A procedure, or a function that is selected by itself, may write too. */
const WRITE =
  /^(?:\s|\/\*.*?\*\/|--.*?\n)*(?:with\b.*?[()]\s*)?(insert|update|delete|replace|merge|truncate|refresh|call|select(?=\s+(?:\*\s+from\s+)?[\w."]+\s*\((?!.*\bfrom\b)))\s+(?:(?:\*|or\s+\w+|ignore|into|from|only|table|materialized|view|concurrently)\s+)*([^\s(;]+)/is;
const TRANSACTION = /(?:^|;)\s*(begin|start transaction|commit|end|rollback(?!\s+(?:transaction\s+)?to\b))\b/gi;

export class Queries {
  /** Of the present request. Those that only begin or end a transaction do not count. */
  count = 0;
  #isWatching = false;
  readonly #faults: Faults;
  readonly #protocols = new WeakMap<Socket, Protocol | undefined>();
  /** The connections that wait for an answer, and those that are inside a transaction. */
  readonly #waiting = new Set<Socket>();
  readonly #inTransaction = new Set<object>();

  constructor(stores: readonly Store[], faults: Faults) {
    this.#faults = faults;
    for (const store of stores) store.intercept?.((sql) => this.#note(sql, store));
    if (stores.some(({ port }) => port)) this.#watchSockets(stores);
  }

  get isWaiting(): boolean {
    return [...this.#waiting].some((socket) => !socket.destroyed);
  }

  get hasOpenTransaction(): boolean {
    return [...this.#inTransaction].some((connection) => !(connection as Socket).destroyed);
  }

  /** Only between these calls, since the rehearsal's own queries come from the same process. */
  start(): void {
    this.count = 0;
    this.#isWatching = true;
    this.#waiting.clear();
  }

  stop(): void {
    this.#isWatching = false;
  }

  /** Returns whether the statement is to fail. */
  #note(statement: string, connection: object): boolean {
    if (!this.#isWatching) return false;
    const withoutTexts = statement.replace(/'[^']*'/g, "''");
    for (const part of withoutTexts.split(";")) {
      const [, verb, table = ""] = WRITE.exec(part) ?? [];
      const name = table
        .replace(/["`[\]]/g, "")
        .split(".")
        .at(-1);
      if (verb && this.#faults.isDue(`${verb} ${name}`.toLowerCase())) return true;
    }
    const last = [...withoutTexts.matchAll(TRANSACTION)].at(-1)?.[1];
    if (!last) this.count++;
    else if (/^(?:begin|start)/i.test(last)) this.#inTransaction.add(connection);
    else this.#inTransaction.delete(connection);
    return false;
  }

  #watchSockets(stores: readonly Store[]): void {
    const protocolOf = (socket: Socket): Protocol | undefined => {
      if (!this.#protocols.has(socket) && socket.remotePort) {
        const store = stores.find(({ port }) => port === socket.remotePort);
        this.#protocols.set(socket, store && PROTOCOLS[store.kind]?.((statement) => this.#note(statement, socket)));
      }
      return this.#protocols.get(socket);
    };
    const written = (socket: Socket, chunk: string | Uint8Array): string | Uint8Array => {
      const inspected = protocolOf(socket)?.inspect(Buffer.from(chunk));
      if (inspected?.isAnswered && this.#isWatching) this.#waiting.add(socket);
      return inspected?.bytes ?? chunk;
    };
    const received = (socket: Socket, chunk: Buffer | null): void => {
      this.#waiting.delete(socket);
      if (chunk) this.#protocols.get(socket)?.received?.(chunk);
    };
    const { write, push } = Socket.prototype;
    Object.assign(Socket.prototype, {
      write(this: Socket, chunk: string | Uint8Array, ...rest: unknown[]): boolean {
        return Reflect.apply(write, this, [written(this, chunk), ...rest]);
      },
      push(this: Socket, chunk: Buffer | null, ...rest: unknown[]): boolean {
        received(this, chunk);
        return Reflect.apply(push, this, [chunk, ...rest]);
      },
    });
  }
}
