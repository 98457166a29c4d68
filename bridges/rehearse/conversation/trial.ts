// One script, played twice against the old routes, and then against any choice of new ones.
import { Pairs } from "../../compare/fresh.js";
import type { Finding } from "../../compare/outcome.js";
import type { Line } from "../requests/line.js";
import { Judge } from "../run/judge.js";
import type { Turn } from "../run/player.js";
import type { Check } from "../verdicts/verdicts.js";
import type { Run, Runs } from "./runs.js";

/** A run of new routes, set beside the old. */
export interface Result {
  readonly run: Run;
  /** For each turn. */
  readonly checks: readonly Check[];
  /** The findings of those that differ, by their place in the script. */
  readonly differing: ReadonlyMap<number, readonly Finding[]>;
}

export class Trial {
  readonly script: readonly Line[];
  readonly old: Run;
  readonly #runs: Runs;
  /** The old side's second run, and its third once a difference is in question. */
  readonly #repeats: Run[] = [];

  constructor(script: readonly Line[], old: Run, runs: Runs) {
    this.script = script;
    this.old = old;
    this.#runs = runs;
  }

  /**
   * Plays the script with these routes live. Two old runs may agree on a random value by chance, so a difference must
   * stand against a third as well.
   */
  async attempt(live: readonly string[]): Promise<Result> {
    const again = await this.#repeat(0);
    const run = await this.#runs.play(this.script, live);
    let checks = await this.#compare(again, run);
    if (checks.some(({ verdict }) => verdict.kind === "differs")) {
      const third = await this.#compare(await this.#repeat(1), run);
      checks = checks.map((check, at) => (check.verdict.kind === "differs" ? (third[at] as Check) : check));
    }
    const differing = new Map(
      checks.flatMap(({ verdict }, at) => (verdict.kind === "differs" ? [[at, verdict.findings]] : [])),
    );
    return { run, checks, differing };
  }

  /** The route that a line came to, on the new side or else on the old. */
  routeAt({ run }: Result, at: number): string | undefined {
    return run.turns[at]?.route ?? this.old.turns[at]?.route;
  }

  async #repeat(index: number): Promise<Run> {
    this.#repeats[index] ??= await this.#runs.play(this.script);
    return this.#repeats[index];
  }

  async #compare(again: Run, run: Run): Promise<Check[]> {
    const { app } = this.old;
    const judge = new Judge(
      app.ignore,
      app.hasMigration || [this.old, run].every(({ turns }) => turns.some(({ session }) => session)),
    );
    const [pairs, checks]: [Pairs, Check[]] = [new Pairs(), []];
    for (const [at, next] of run.turns.entries()) {
      const [line, old, fresh] = [this.script[at] as Line, this.old.turns[at] as Turn, new Set<string>()];
      checks.push({
        line,
        old,
        next,
        fresh,
        verdict: await judge.judge(line, old, next, { turn: again.turns[at] as Turn, pairs, fresh }),
      });
    }
    return checks;
  }
}
