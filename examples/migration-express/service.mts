// The data, the settings and the middleware. No step of the migration changes this file.
import { randomUUID, scryptSync, timingSafeEqual } from "node:crypto";
import { fileURLToPath } from "node:url";
import express, { type ErrorRequestHandler, type RequestHandler } from "express";
import session from "express-session";
import multer from "multer";
import { Passport } from "passport";
import { Strategy } from "passport-local";

declare global {
  namespace Express {
    interface User {
      name: string;
    }
  }
}

export type Service = ReturnType<typeof createService>;

/** `searchText` is for the server alone. The JSON replacer keeps it from every client. */
export type Note = { id: string; text: string; by: string; searchText: string };

export const refusal = (status: number, message: string) => Object.assign(new Error(message), { status });
export const replacer = (key: string, value: unknown) => (key === "searchText" ? undefined : value);

/** An Express app that knows where the views are. */
export function withViews() {
  const app = express().disable("x-powered-by");
  app.locals.siteName = "Notes";
  return app.set("views", fileURLToPath(new URL("views", import.meta.url))).set("view engine", "ejs");
}

export function createService() {
  const salt = randomUUID();
  const hash = (password: string) => scryptSync(password, salt, 32);
  const passwords = new Map([["erik", hash("867-5309")]]);

  const passport = new Passport().use(
    new Strategy((name, password, done) => {
      const known = passwords.get(name);
      done(null, known && timingSafeEqual(known, hash(String(password))) ? { name } : false);
    }),
  );
  passport.serializeUser((user, done) => done(null, user.name));
  passport.deserializeUser((name: string, done) => done(null, { name }));

  const requireUser: RequestHandler = (req, _res, next) => next(req.user ? undefined : refusal(401, "log in first"));

  const notFound: RequestHandler = (_req, _res, next) => next(refusal(404, "no such page"));

  const onError: ErrorRequestHandler = (error, _req, res, _next) => {
    const status = error instanceof multer.MulterError ? 400 : (error.status ?? 500);
    if (status >= 500) console.error(error);
    res.status(status).json({ error: status < 500 ? error.message : "something broke" });
  };

  const all: Note[] = [];
  const notes = {
    add(text: string, by: string): Note {
      const note = { id: String(all.length + 1), text, by, searchText: text.toLowerCase() };
      all.push(note);
      return note;
    },
    of: (name: string | undefined) => all.filter(({ by }) => by === name),
    /** Throws unless the note is there and is this user's. */
    open(id: string, name: string | undefined): Note {
      const note = all.find((one) => one.id === id);
      if (!note) throw refusal(404, "no such note");
      if (note.by !== name) throw refusal(403, "not your note");
      return note;
    },
  };
  notes.add("Buy <milk>", "erik");
  notes.add("Call mum", "ada");

  const secret = process.env.SESSION_SECRET ?? randomUUID();
  return {
    notes,
    files: express.static(fileURLToPath(new URL("public", import.meta.url))),
    sessions: [session({ secret, resave: false, saveUninitialized: false }), passport.session()] as RequestHandler[],
    logIn: [express.urlencoded(), passport.authenticate("local", { failWithError: true })] as RequestHandler[],
    upload: multer({ limits: { fileSize: 100_000 } }).single("file"),
    requireUser,
    notFound,
    onError,
  };
}
