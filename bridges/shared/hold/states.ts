/**
 * The states of a hold. "Inside" is the middleware that writes, and "outside" the code that waits for it.
 * The body is handed to the outside a tick after the first `write`, `end` or `flushHeaders`.
 *
 *     suspended ── any write ───────────────────────────────────────────────────────┐
 *       ↕                              ┌─ ended by then ─▶ whole ───────────────────┤
 *     open ── headers locked ─▶ buffering                                           ├─▶ released
 *       │                              └─ still writing ─▶ streaming ─▶ sending ────┤
 *       │                                                                  ↕        │
 *       │                                                             inOuterCall   │
 *       └── the chain ends with nothing written ────────────────────────────────────┘
 *
 * If the outside stops waiting, `open` or `buffering` goes straight to `streaming`, with a stream that is destroyed.
 */
export type State =
  /** Nothing has been written. */
  | "open"
  /** Nothing has been written, and Koa code is running. Its direct writes to Node's response go to the client. */
  | "suspended"
  /** The inside has locked the headers, and its body is being buffered. */
  | "buffering"
  /** The outside has the complete response, and has not begun to send it. */
  | "whole"
  /** The outside has the body as a stream, and has not begun to send. */
  | "streaming"
  /** The outside is sending, while the inside may still write. */
  | "sending"
  /** For the length of one call that the outside makes, which may call back into the response. */
  | "inOuterCall"
  /** The hold has no effect. */
  | "released";

/**
 * - `keep`: goes into the held response.
 * - `drop`: is ignored.
 * - `pass`: goes to the method that was there before the hold.
 * - `passIfUnsent`: passes if headers are unsent. Node may call `writeHead` for the outside on a later tick.
 * - `release`: ends the hold, and passes.
 */
type Action = "keep" | "drop" | "pass" | "passIfUnsent" | "release";

/** What `writeHead` does; what `write`, `end` and `flushHeaders` do; and whether `headersSent` pretends to be true. */
// biome-ignore format: a table
export const CALLS: Record<State, { head: Action; body: Action; looksSent: boolean }> = {
  open:        { head: "keep",         body: "keep",    looksSent: false },
  suspended:   { head: "release",      body: "release", looksSent: false },
  buffering:   { head: "drop",         body: "keep",    looksSent: true },
  whole:       { head: "drop",         body: "drop",    looksSent: true },
  streaming:   { head: "drop",         body: "keep",    looksSent: true },
  sending:     { head: "passIfUnsent", body: "keep",    looksSent: false },
  inOuterCall: { head: "pass",         body: "pass",    looksSent: false },
  released:    { head: "pass",         body: "pass",    looksSent: false },
};
