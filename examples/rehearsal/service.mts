// A reading list: its queries, its mail and its guard. The old routes and the moved ones share them.
import { randomBytes, scryptSync, timingSafeEqual } from "node:crypto";
import type { RequestHandler } from "express";
import type { Database } from "./database.mjs";

declare module "express-session" {
  interface SessionData {
    readerId: number;
  }
}

export type Service = ReturnType<typeof createService>;

const refusal = (status: number, message: string) => Object.assign(new Error(message), { status });

export const mailer = {
  send: async (mail: { to: string; subject: string }) => console.log("Mail:", mail),
};

export function hash(password: string, salt = randomBytes(16).toString("hex")) {
  return `${salt}:${scryptSync(password, salt, 32).toString("hex")}`;
}

function matches(password: string, stored: string) {
  return timingSafeEqual(Buffer.from(hash(password, stored.split(":")[0])), Buffer.from(stored));
}

export function createService(db: Database) {
  const query = async <Row,>(sql: string, ...values: unknown[]) => (await db.query(sql, values)).rows as Row[];

  const readers = {
    async add(email: string, password: string, wantsNewsletter: boolean) {
      const sql = `insert into readers (email, password, wants_newsletter) values ($1, $2, $3)
                   on conflict do nothing returning id, email`;
      const [reader] = await query<{ id: number; email: string }>(sql, email, hash(password), wantsNewsletter);
      if (!reader) throw refusal(409, "that address is taken");
      await mailer.send({ to: email, subject: "Welcome" });
      return reader;
    },
    /** Gives the reader's id, or throws. */
    async check(email: string, password: string) {
      const [reader] = await query<{ id: number; password: string }>("select * from readers where email = $1", email);
      if (!reader || !matches(password, reader.password)) throw refusal(401, "wrong address or password");
      return reader.id;
    },
  };

  const books = {
    of: (readerId: number | undefined) =>
      query("select id, title, finished_at from books where reader_id = $1 order by id", readerId),
    async add(readerId: number | undefined, title: string) {
      const sql = "insert into books (reader_id, title) values ($1, $2) returning id, title";
      const [book] = await query<{ id: number; title: string }>(sql, readerId, title);
      return book;
    },
    async finish(readerId: number | undefined, id: string) {
      const sql = "update books set finished_at = now() where reader_id = $1 and id::text = $2 returning id";
      if ((await query(sql, readerId, id)).length === 0) throw refusal(404, "no such book");
    },
  };

  const requireReader: RequestHandler = (req, _res, next) =>
    next(req.session.readerId ? undefined : refusal(401, "sign in first"));

  return { readers, books, requireReader };
}
