// Step 4: every route is native. Only the middleware is kept.
import { App, type Context, HttpError, pass, reply } from "ratpack-ts";
import { expressRequest, fromExpress } from "ratpack-ts/express";
import type { Service } from "./service.mjs";

function signedIn(ctx: Context) {
  const { user } = expressRequest(ctx);
  return user ? pass({ user }) : new HttpError(401, "log in first");
}

export function step4({ notes, files, sessions, logIn, upload, onError }: Service) {
  return new App()
    .use(fromExpress([files, ...sessions]))
    .post("/login", fromExpress(logIn), signedIn, ({ state }) => state.user)
    .get("/api/notes/:id", signedIn, ({ params }) => notes.get(params.id) ?? new HttpError(404, "no such note"))
    .post("/api/notes", signedIn, async ({ req, state }) => {
      const { text } = Object(await req.json());
      if (typeof text !== "string") throw new HttpError(400, "a note needs text");
      const note = { id: String(notes.size + 1), text, by: state.user.name };
      notes.set(note.id, note);
      return reply(note, { status: 201 });
    })
    .post("/api/uploads", signedIn, fromExpress(upload), (ctx) => {
      const { file } = expressRequest(ctx);
      if (!file) throw new HttpError(400, "no file was sent");
      return reply({ name: file.originalname, size: file.size }, { status: 201 });
    })
    .use(fromExpress(onError));
}
