// The notes, kept in memory.
import { EventEmitter, on } from "node:events";
import { HttpError } from "ratpack-ts";
import { z } from "zod";

export const Draft = z.object({
  title: z.string().trim().min(1).max(100),
  tags: z.array(z.string()).default([]),
});
export type Draft = z.output<typeof Draft>;
export type Note = Draft & { id: number; owner: string };

export class Store {
  readonly #notes = new Map<number, Note>();
  readonly #changes = new EventEmitter().setMaxListeners(0);
  #lastId = 0;

  list(owner: string): Note[] {
    return [...this.#notes.values()].filter((note) => note.owner === owner);
  }

  /** Someone else's note looks like a missing one, so that ids give nothing away. */
  find(owner: string, id: number): Note {
    const note = this.#notes.get(id);
    if (note?.owner !== owner) throw new HttpError(404, `You have no note ${id}`);
    return note;
  }

  save(owner: string, draft: Draft, id = ++this.#lastId): Note {
    const note = { ...draft, id, owner };
    this.#notes.set(id, note);
    this.#changes.emit("change", "saved", note);
    return note;
  }

  delete(note: Note): void {
    this.#notes.delete(note.id);
    this.#changes.emit("change", "deleted", note);
  }

  async *watch(owner: string, signal: AbortSignal) {
    for await (const [event, note] of on(this.#changes, "change", { signal })) {
      if (note.owner === owner) yield { event, data: note };
    }
  }
}
