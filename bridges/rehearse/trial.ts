// One script, played twice against the old routes, and then against any choice of new ones.
import { Comparer } from "../compare/comparer.js";
import { Pairs } from "../compare/fresh.js";
import { type Finding, type Outcome, skipped, type Verdict } from "../compare/outcome.js";
import type { Line } from "./conversation/script.js";
import { type PlayOptions, play, type Run, type Turn } from "./run/play.js";
import { MAX_BODY_BYTES } from "./run/send.js";

/** A run of new routes, set beside the old. */
export interface Result {
  readonly run: Run;
  /** For each turn. */
  readonly verdicts: readonly Verdict[];
  /** The findings of those that differ, by their place in the script. */
  readonly differing: ReadonlyMap<number, readonly Finding[]>;
}

export class Trial {
  readonly script: readonly Line[];
  readonly old: Run;
  readonly #options: PlayOptions;
  readonly #comparer: Comparer;
  /** The old side's second run, and its third once a difference is in question. */
  readonly #repeats: Run[] = [];

  constructor(script: readonly Line[], old: Run, options: PlayOptions) {
    this.script = script;
    this.old = old;
    this.#options = options;
    this.#comparer = new Comparer(old.app.ignore, MAX_BODY_BYTES);
  }

  /**
   * Plays the script with these routes live. Two old runs may agree on a random value by chance, so a difference must
   * stand against a third as well.
   */
  async attempt(live: readonly string[]): Promise<Result> {
    const again = await this.#repeat(0);
    const run = await play(this.script, live, this.#options);
    let verdicts = await this.#compare(again, run);
    if (verdicts.some(({ kind }) => kind === "differs")) {
      const third = await this.#compare(await this.#repeat(1), run);
      verdicts = verdicts.map((verdict, at) => (verdict.kind === "differs" ? (third[at] as Verdict) : verdict));
    }
    return {
      run,
      verdicts,
      differing: new Map(
        verdicts.flatMap((verdict, at) => (verdict.kind === "differs" ? [[at, verdict.findings]] : [])),
      ),
    };
  }

  /** The route that a line came to, on the new side or else on the old. */
  routeAt({ run }: Result, at: number): string | undefined {
    return run.turns[at]?.route ?? this.old.turns[at]?.route;
  }

  async #repeat(index: number): Promise<Run> {
    this.#repeats[index] ??= await play(this.script, undefined, this.#options);
    return this.#repeats[index];
  }

  async #compare(again: Run, next: Run): Promise<Verdict[]> {
    const pairs = new Pairs();
    // The session of a Koa app is out of sight if only its listener was given.
    const hasSessions =
      this.old.app.hasMigration || [this.old, next].every(({ turns }) => turns.some(({ session }) => session));
    const verdicts: Verdict[] = [];
    for (const [at, turn] of next.turns.entries()) {
      const [old, repeated] = [this.old.turns[at], again.turns[at]] as [Turn, Turn];
      const { method } = (this.script[at] as Line).request;
      const lists = Object.keys({ ...old.state, ...turn.state });
      const toOutcome = ({ outcome, session, state }: Turn): Outcome => {
        const stored = lists.map((name) => [`state.${name}`, { added: [], changed: [], removed: [], ...state[name] }]);
        return { ...outcome, effects: { ...(hasSessions && { session }), ...Object.fromEntries(stored) } };
      };
      const second = { side: "legacy", outcome: toOutcome(repeated), pairs } as const;
      const options = { isHead: method === "HEAD", needsEtag: method === "GET", second };
      const areBothBroken = old.outcome.kind === "error" && turn.outcome.kind === "error";
      verdicts.push(
        areBothBroken ? skipped("no answer") : await this.#comparer.compare(toOutcome(old), toOutcome(turn), options),
      );
    }
    return verdicts;
  }
}
