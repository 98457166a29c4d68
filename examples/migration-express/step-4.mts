// Step 4: every route is native. The middleware is kept, and an Express app with no routes has the views.
import express from "express";
import { App, type Context, HttpError, pass, reply } from "ratpack-ts";
import { expressRequest, fromExpress, render } from "ratpack-ts/express";
import { replacer, type Service, withViews } from "./service.mjs";

function signedIn(ctx: Context) {
  const { user } = expressRequest(ctx);
  return user ? pass({ user }) : new HttpError(401, "log in first");
}

export function step4({ notes, files, sessions, logIn, upload, notFound, onError }: Service) {
  const api = new App()
    .use(signedIn)
    .get("/notes/latest", ({ state }) => notes.of(state.user.name).at(-1))
    .get("/notes/:id", ({ params, state }) => notes.open(params.id, state.user.name))
    // With its parser kept, the route refuses the same bodies in the same words.
    .post("/notes", fromExpress(express.json()), async ({ req, state }) => {
      const { text } = Object(await req.json());
      if (typeof text !== "string") throw new HttpError(400, "a note needs text");
      return reply(notes.add(text, state.user.name), { status: 201 });
    })
    .post("/uploads", fromExpress(upload), (ctx) => {
      const { file } = expressRequest(ctx);
      if (!file) throw new HttpError(400, "no file was sent");
      return reply({ name: file.originalname, size: file.size }, { status: 201 });
    });

  return new App({ etag: true, json: { replacer } })
    .use(fromExpress([withViews(), files, ...sessions]))
    .post("/login", fromExpress(logIn), signedIn, ({ state }) => state.user)
    .get("/notes", signedIn, (ctx) => render(ctx, "notes", { notes: notes.of(ctx.state.user.name) }))
    .use("/api", api)
    .use(fromExpress([notFound, onError]));
}
