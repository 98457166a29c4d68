// The first two routes to move. They keep their Express guard. What the old `param` callback checked is now in the route.
import { App } from "ratpack-ts";
import { expressRequest, fromExpress, render } from "ratpack-ts/express";
import type { Service } from "./service.mjs";

export function movedRoutes({ notes, requireUser }: Service) {
  const signedIn = fromExpress(requireUser);
  return new App()
    .get("/api/notes/:id", signedIn, (ctx) => notes.open(ctx.params.id, expressRequest(ctx).user?.name))
    .get("/notes", signedIn, (ctx) => {
      const { user } = expressRequest(ctx);
      return render(ctx, "notes", { user, notes: notes.of(user?.name) });
    });
}
