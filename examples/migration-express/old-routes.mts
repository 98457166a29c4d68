// The service's routes as they were written for Express. Step 4 no longer needs this file.
import express from "express";
import { refusal, type Service } from "./service.mjs";

export function oldRoutes({ notes, logIn, upload, requireUser }: Service) {
  const api = express
    .Router()
    .use(requireUser)
    .param("id", (req, res, next, id) => {
      res.locals.note = notes.open(id, req.user?.name);
      next();
    })
    .get("/notes/latest", (req, res) => res.json(notes.of(req.user?.name).at(-1)))
    .get("/notes/:id", (_req, res) => res.json(res.locals.note))
    .post("/notes", express.json(), (req, res) => {
      if (typeof req.body?.text !== "string") throw refusal(400, "a note needs text");
      res.status(201).json(notes.add(req.body.text, req.user?.name ?? ""));
    })
    .post("/uploads", upload, (req, res) => {
      if (!req.file) throw refusal(400, "no file was sent");
      res.status(201).json({ name: req.file.originalname, size: req.file.size });
    });

  return express
    .Router()
    .post("/login", ...logIn, (req, res) => res.json(req.user))
    .get("/notes", requireUser, (req, res) => res.render("notes", { user: req.user, notes: notes.of(req.user?.name) }))
    .use("/api", api);
}
