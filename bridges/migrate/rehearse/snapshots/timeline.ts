// The rows as each request of the recording found them. Only what changes from one to the next is kept.
import { applyChanges, type Changes, mergeChanges, type Tables } from "../stores/store.js";

export class Timeline {
  readonly #rows: Tables;
  /** Each leads to the snapshot of its index, from the one before. */
  readonly #steps: { changes: Changes; undo: Changes }[] = [];
  #at = -1;
  #moves: Changes = new Map();

  constructor(found: Tables) {
    this.#rows = structuredClone(found);
  }

  get last(): Tables {
    return this.at(this.#steps.length - 1);
  }

  add(changes: Changes): void {
    this.#steps.push({ changes, undo: applyChanges(this.last, changes) });
    this.#at++;
    mergeChanges(this.#moves, changes);
  }

  /** The tables that it returns are another snapshot after the next call. */
  at(index: number): Tables {
    while (this.#at !== index) {
      const changes = (this.#at < index ? this.#steps[++this.#at]?.changes : this.#steps[this.#at--]?.undo) as Changes;
      applyChanges(this.#rows, changes);
      mergeChanges(this.#moves, changes);
    }
    return this.#rows;
  }

  /** What leads to this snapshot from the one of the last call. */
  changesTo(index: number): Changes {
    this.at(index);
    const moves = this.#moves;
    this.#moves = new Map();
    return moves;
  }
}
