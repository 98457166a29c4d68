// The data and the middleware. No step of the migration changes this file.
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

  const requireUser: RequestHandler = (req, _res, next) =>
    next(req.user ? undefined : Object.assign(new Error("log in first"), { status: 401 }));

  const onError: ErrorRequestHandler = (error, _req, res, _next) => {
    const status = error instanceof multer.MulterError ? 400 : (error.status ?? 500);
    if (status >= 500) console.error(error);
    res.status(status).json({ error: status < 500 ? error.message : "something broke" });
  };

  const secret = process.env.SESSION_SECRET ?? randomUUID();
  return {
    notes: new Map([["1", { id: "1", text: "buy milk", by: "erik" }]]),
    files: express.static(fileURLToPath(new URL("public", import.meta.url))),
    sessions: [session({ secret, resave: false, saveUninitialized: false }), passport.session()] as RequestHandler[],
    logIn: [express.urlencoded(), passport.authenticate("local", { failWithError: true })] as RequestHandler[],
    upload: multer({ limits: { fileSize: 100_000 } }).single("file"),
    requireUser,
    onError,
  };
}
