// The Express app, with the moved routes mounted inside it. They are off, so the old ones still answer everyone.
import { randomUUID } from "node:crypto";
import express, { type ErrorRequestHandler } from "express";
import session from "express-session";
import { toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import type { Database } from "./database.mjs";
import { movedRoutes } from "./moved-routes.mjs";
import { oldRoutes } from "./old-routes.mjs";
import { createService } from "./service.mjs";

const onError: ErrorRequestHandler = (error, _req, res, _next) => {
  if (!error.status) console.error(error);
  res.status(error.status ?? 500).json({ error: error.status ? error.message : "something broke" });
};

export function createApp(db: Database) {
  const service = createService(db);
  const app = express();
  const move = migration(movedRoutes(service), { legacy: app, stages: { "*": "off" } });
  app.use(express.urlencoded(), session({ secret: randomUUID(), resave: false, saveUninitialized: false }));
  app.use(toExpress(move.link), oldRoutes(service), onError);
  return { app, move };
}
