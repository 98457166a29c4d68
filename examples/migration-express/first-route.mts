// The first route to move. It keeps its Express guard.
import { App, HttpError } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import type { Service } from "./service.mjs";

export function firstRoute({ notes, requireUser }: Service) {
  return new App().get(
    "/api/notes/:id",
    fromExpress(requireUser),
    ({ params }) => notes.get(params.id) ?? new HttpError(404, "no such note"),
  );
}
