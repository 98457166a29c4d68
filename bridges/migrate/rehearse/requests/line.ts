import type { Recorded, Request } from "../har.js";
import type { Fault } from "../run/messages.js";
import type { Changes } from "../stores/store.js";

/** One request to send: a recorded one, or a try that is made from that. */
export interface Line extends Recorded {
  /** The place of the recorded request. */
  readonly index: number;
  /** How a try differs from that, such as "without credentials". */
  readonly as?: string;
  /** The other caller who sends it. */
  readonly caller?: string;
  /** The table in which it finds a made-up row. */
  readonly madeUpIn?: string;
  /** What is added to its snapshot: that row, or those without which the other caller would not be signed in. */
  readonly extraRows?: Changes;
  readonly fault?: Fault;
  /** A request that is sent first, and whose rows it finds. */
  readonly first?: Request;
  /** Whether it is a sign-in that only tests the password which `first` has stored. */
  readonly testsPassword?: boolean;
}

export type Try = Partial<Line> & { readonly as: string };
