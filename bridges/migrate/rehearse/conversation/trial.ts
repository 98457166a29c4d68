// One script, played twice against the old routes, and then against any choice of new ones.
import { Pairs } from "../../compare/fresh.js";
import type { Finding } from "../../compare/outcome.js";
import { Refusal } from "../refusal.js";
import { CarryOver } from "../requests/carry-over.js";
import type { Line } from "../requests/line.js";
import { Judge } from "../run/judge.js";
import type { Coverage, Ready } from "../run/messages.js";
import { oldSideLost, Player, type PlayOptions, RateLimits, responseOf, type Turn } from "../run/player.js";
import type { Check } from "../verdicts/verdicts.js";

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

// A run is a fresh process of the app, and a whole script played against it.

export interface Run {
  readonly app: Ready;
  /** Fewer than the script has lines, if the process was lost. Each has the code that it ran. */
  readonly turns: readonly (Turn & { readonly code: Coverage })[];
}

export class Runs {
  readonly #options: PlayOptions;
  /** The process of the first run, which has been set up. */
  #first: Player | undefined;
  /** How many rows `state` had when the last run of each side began. */
  readonly #sizes = new Map<string, number>();

  constructor(first: Player, options: PlayOptions) {
    this.#first = first;
    this.#options = options;
  }

  /** `live` is absent for the old side. */
  async play(script: readonly Line[], live?: readonly string[]): Promise<Run> {
    const { progress } = this.#options;
    progress.beginRun(
      !live ? "the old routes" : live.length === 1 ? `${live[0]} alone` : "the new routes",
      script.length,
    );
    const player = this.#first ?? (await Player.start(live ? "new" : "old", this.#options));
    this.#first = undefined;
    try {
      this.#checkSize(player);
      return { app: player.app, turns: await this.#playLines(player, script, live) };
    } finally {
      await player.process.stop();
    }
  }

  async #playLines(
    player: Player,
    script: readonly Line[],
    live: readonly string[] | undefined,
  ): Promise<Run["turns"]> {
    const { progress, secrets } = this.#options;
    const [carryOver, limits, turns]: [CarryOver, RateLimits, Run["turns"][number][]] = [
      new CarryOver(),
      new RateLimits(),
      [],
    ];
    for (const line of script) {
      const request = carryOver.apply(line.request);
      const play = (ahead: number): Promise<Turn> =>
        player.play(request, { live: live ?? [], client: line.client, ahead });
      secrets.noteBody(request);
      let turn = await play(limits.ahead);
      if (line.response.status !== 429) turn = await limits.pass(turn, limits.ahead, play);
      // A new route that ends the process, or blocks it, differs.
      if (player.loss && !live) throw oldSideLost(request, player.loss, secrets);
      turns.push({ ...turn, code: await player.takeCoverage() });
      if (player.loss) break;
      secrets.noteResponse(responseOf(turn));
      if (!line.as && turn.outcome.kind === "response") carryOver.learn(line, request, responseOf(turn));
      progress.advance();
    }
    return turns;
  }

  #checkSize({ side, app: { stateSize = 0 } }: Player): void {
    const before = this.#sizes.get(side) ?? stateSize;
    this.#sizes.set(side, stateSize);
    if (stateSize <= before) return;
    const fix = "Reset the database in setUp, or give it in stores.";
    throw new Refusal(
      `One run began with ${before} rows and the next with ${stateSize}, so what a run writes stays. ${fix}`,
    );
  }
}
