// Step 2: ratpack is mounted inside. The first route runs as a shadow, and the old one still answers.
import express from "express";
import { toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { firstRoute } from "./first-route.mjs";
import { oldRoutes } from "./old-routes.mjs";
import type { Service } from "./service.mjs";

export function step2(service: Service) {
  const move = migration(firstRoute(service), {
    stages: { "GET /api/notes/:id": "shadow" },
    onDifference: ({ message }) => console.warn(message),
  });
  const app = express().use(service.files, service.sessions, toExpress(move.link), oldRoutes(service), service.onError);
  return { app, move };
}
