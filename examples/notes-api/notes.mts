// The routes under /notes. They count on the outer app for a signed-in user.
import { App, events, reply, validate } from "ratpack-ts";
import { z } from "zod";
import { Draft, type Store } from "./store.mjs";

const byId = validate({ params: z.object({ id: z.coerce.number().int() }) });
const withDraft = validate({ json: Draft });
const withFilter = validate({
  query: z.object({
    tag: z.array(z.string()).default([]),
    limit: z.coerce.number().int().min(1).max(100).default(20),
  }),
});

export const notes = (store: Store) =>
  new App<unknown, { user: string }>()
    .get("/", withFilter, ({ state: { user, query } }) =>
      store
        .list(user)
        .filter((note) => query.tag.every((tag) => note.tags.includes(tag)))
        .slice(0, query.limit),
    )
    .post("/", withDraft, ({ state }) => {
      const note = store.save(state.user, state.json);
      return reply(note, { status: 201, headers: { location: `/notes/${note.id}` } });
    })
    .get("/changes", ({ state, req }) => events(store.watch(state.user, req.signal)))
    .get("/:id", byId, ({ state }) => store.find(state.user, state.params.id))
    .put("/:id", byId, withDraft, ({ state }) => {
      const { id } = store.find(state.user, state.params.id);
      return store.save(state.user, state.json, id);
    })
    .delete("/:id", byId, ({ state }) => {
      store.delete(store.find(state.user, state.params.id));
      return null;
    });
