// The routes as they were written for Express.
import { promisify } from "node:util";
import express from "express";
import type { Service } from "./service.mjs";

export function oldRoutes({ readers, books, requireReader }: Service) {
  return express
    .Router()
    .post("/signup", async (req, res) => {
      const { email, password, newsletter } = req.body;
      res.status(201).json(await readers.add(email, password, newsletter === "yes"));
    })
    .post("/login", async (req, res) => {
      const readerId = await readers.check(req.body.email, req.body.password);
      await promisify(req.session.regenerate).call(req.session);
      req.session.readerId = readerId;
      res.redirect(303, "/books");
    })
    .use("/books", requireReader)
    .get("/books", async (req, res) => res.json(await books.of(req.session.readerId)))
    .post("/books", async (req, res) => res.status(201).json(await books.add(req.session.readerId, req.body.title)))
    .post("/books/:id/finish", async (req, res) => {
      await books.finish(req.session.readerId, req.params.id);
      res.status(204).end();
    });
}
