// As much of each database's wire protocol as it takes to see a statement go by, and to make it fail. A statement is
// spoiled by one letter, so that the database itself refuses it, and the driver gets a real error.
import type { Kind } from "./store.js";

/** Is called with each statement, as SQL or as a verb and a table. Returns whether to spoil it. */
export type MustFail = (statement: string) => boolean;

/** Follows one connection. */
export interface Protocol {
  /** Takes what the driver writes, which it may change. Says whether the database will answer it soon. */
  inspect(bytes: Buffer): { bytes: Buffer; isAnswered: boolean };
  received?(bytes: Buffer): void;
}

export const PROTOCOLS: Partial<Record<Kind, (mustFail: MustFail) => Protocol>> = {
  postgres: postgresProtocol,
  mysql: mysqlProtocol,
  mongodb: mongoProtocol,
  redis: redisProtocol,
};

/** Changes the first letter at or after `from` that is in no SQL comment. */
function spoil(bytes: Buffer, from: number): void {
  const [before] = /^(?:\/\*.*?\*\/|--.*?\n|[^a-z])*/is.exec(bytes.toString("latin1", from)) as RegExpExecArray;
  bytes[from + before.length] = "~".charCodeAt(0);
}

export function postgresProtocol(mustFail: MustFail): Protocol {
  const prepared = new Map<string, string>();
  const inspect: Protocol["inspect"] = (bytes) => {
    // Each message is a letter, a length, and for these kinds, texts that end with a zero.
    for (let at = 0; at + 5 < bytes.length && bytes[at] !== 0; at += 1 + bytes.readUInt32BE(at + 1)) {
      const kind = String.fromCharCode(bytes[at] as number);
      if (!"QPB".includes(kind)) continue;
      const end = bytes.indexOf(0, at + 5);
      const first = bytes.toString("utf8", at + 5, end);
      const second = kind === "Q" ? "" : bytes.toString("utf8", end + 1, bytes.indexOf(0, end + 1));
      if (kind === "P" && first) prepared.set(first, second);
      else if (kind === "Q" && mustFail(first)) spoil(bytes, at + 5);
      else if (kind === "P" && mustFail(second)) spoil(bytes, end + 1);
      // It gets too many parameters. Under a wrong name, postgres.js would prepare it anew and send it again.
      else if (kind === "B" && prepared.has(second) && mustFail(prepared.get(second) as string))
        bytes[bytes.indexOf(0, end + 1) + 1] = 0x7f;
    }
    return { bytes, isAnswered: bytes[0] !== "X".charCodeAt(0) };
  };
  return { inspect };
}

const MYSQL = { quit: 1, query: 3, prepare: 22, execute: 23, close: 25 };

function mysqlProtocol(mustFail: MustFail): Protocol {
  const prepared = new Map<number, string>();
  let preparing: string | undefined;
  return {
    inspect(bytes) {
      // A command is the first packet of its exchange. A query may begin with an empty list of attributes.
      const command = bytes[3] === 0 ? bytes[4] : undefined;
      const sql = (): string => bytes.toString("utf8", bytes[5] === 0 ? 7 : 5);
      if (command === MYSQL.prepare) preparing = sql();
      if (command === MYSQL.query && mustFail(sql())) spoil(bytes, 5);
      if (command === MYSQL.execute && mustFail(prepared.get(bytes.readUInt32LE(5)) ?? ""))
        bytes.writeUInt32LE(2 ** 31, 5);
      return { bytes, isAnswered: command !== MYSQL.quit && command !== MYSQL.close };
    },
    received(bytes) {
      if (preparing && bytes.length > 8 && bytes[4] === 0) prepared.set(bytes.readUInt32LE(5), preparing);
      preparing = undefined;
    },
  };
}

function mongoProtocol(mustFail: MustFail): Protocol {
  return {
    inspect(bytes) {
      // A command's first field is its name, and has the collection as its value.
      const start = bytes.toString("latin1", 0, 300);
      const match = /(insert|update|delete|findAndModify|find|aggregate|count|distinct)\0.{4}([^\0]+)\0/is.exec(start);
      const verb = match?.[1]?.replace(/findAndModify/i, "update");
      if (match && match.index < 100 && mustFail(`${verb} ${match[2]}`)) spoil(bytes, match.index);
      // A driver's monitor waits for news of the server for seconds at a time.
      return { bytes, isAnswered: !start.includes("maxAwaitTimeMS") };
    },
  };
}

const REDIS_WRITE =
  /^(?:[mp]?set(?:ex|nx)?|del|unlink|getdel|getset|append|(?:incr|decr)\w*|p?expire(?:at)?|rename|[hsz](?:add|rem\w*|m?set\w*|del|incr\w*|pop\w*)|[lr](?:push|pop)|l(?:rem|set|trim)|xadd)$/i;

function redisProtocol(mustFail: MustFail): Protocol {
  return {
    inspect(bytes) {
      let isAnswered = true;
      for (const match of bytes.toString("latin1").matchAll(/\*\d+\r\n\$\d+\r\n(\w+)\r\n(?:\$\d+\r\n([\w-]*))?/g)) {
        const [, command = "", key] = match;
        isAnswered &&= !/^(?:b[lrz]\w+|xread\w*)$/i.test(command);
        if (mustFail(`${REDIS_WRITE.test(command) ? "update" : "get"} ${key?.replace(/\w*\d.*/, "") || "keys"}`))
          spoil(bytes, match.index);
      }
      return { bytes, isAnswered };
    },
  };
}
