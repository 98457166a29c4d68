/**
 * The states of a hold. "Inside" is the middleware that writes, and "outside" the code that waits for it.
 *
 *                                    ┌─ ended by then ─▶ whole ─────────────────────┐
 *     open ── head is fixed ─▶ buffering ─ a tick later                             ├─▶ released
 *       │                            └─ still writing ─▶ streaming ─▶ relaying ─────┘
 *       └── the chain ends with nothing written ──────────────────────────────────────▶ released
 */
export type State =
  /** Nothing has been written. */
  | "open"
  /** The same, while Koa code runs. That may write to Node's response itself, and then means the client. */
  | "suspended"
  /** The inside has fixed the head, and its body is being gathered. */
  | "buffering"
  /** The outside has the complete response, and has not begun to send it. */
  | "whole"
  /** The outside has the body as a stream, or has given up on it, and has not begun to send. */
  | "streaming"
  /** The same, once the outside has begun to send. */
  | "relaying"
  /** For the length of one call that the outside makes, which may call back into the response. */
  | "forwarding"
  /** The hold has no effect. */
  | "released";

/**
 * - `keep`: goes into the held response.
 * - `drop`: is ignored.
 * - `pass`: goes to the method that was there before the hold.
 * - `pass first`: passes if no head has been sent. Node may ask for the outside's head on a later tick.
 * - `release`: ends the hold, and passes.
 */
export type Action = "keep" | "drop" | "pass" | "pass first" | "release";

/** What `writeHead` does; what `write`, `end` and `flushHeaders` do; and whether `headersSent` is true before it is so. */
// biome-ignore format: a table
export const CALLS: Record<State, { head: Action; body: Action; looksSent: boolean }> = {
  open:       { head: "keep",       body: "keep",    looksSent: false },
  suspended:  { head: "release",    body: "release", looksSent: false },
  buffering:  { head: "drop",       body: "keep",    looksSent: true },
  whole:      { head: "drop",       body: "drop",    looksSent: true },
  streaming:  { head: "drop",       body: "keep",    looksSent: true },
  relaying:   { head: "pass first", body: "keep",    looksSent: false },
  forwarding: { head: "pass",       body: "pass",    looksSent: false },
  released:   { head: "pass",       body: "pass",    looksSent: false },
};
