// The service's routes as they were written for Express. Step 4 no longer needs this file.
import express from "express";
import type { Service } from "./service.mjs";

const refusal = (status: number, message: string) => Object.assign(new Error(message), { status });

export function oldRoutes({ notes, logIn, upload, requireUser }: Service) {
  return express
    .Router()
    .post("/login", ...logIn, (req, res) => res.json(req.user))
    .get("/api/notes/:id", requireUser, (req, res) => {
      const note = notes.get(String(req.params.id));
      if (!note) throw refusal(404, "no such note");
      res.json(note);
    })
    .post("/api/notes", requireUser, express.json(), (req, res) => {
      if (typeof req.body?.text !== "string") throw refusal(400, "a note needs text");
      const note = { id: String(notes.size + 1), text: req.body.text, by: req.user?.name ?? "" };
      notes.set(note.id, note);
      res.status(201).json(note);
    })
    .post("/api/uploads", requireUser, upload, (req, res) => {
      if (!req.file) throw refusal(400, "no file was sent");
      res.status(201).json({ name: req.file.originalname, size: req.file.size });
    });
}
