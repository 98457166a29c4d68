// A run is a fresh process of the app, and a whole script played against it.
import { Refusal } from "../refusal.js";
import { CarryOver } from "../requests/carry-over.js";
import type { Line } from "../requests/line.js";
import type { Coverage, Ready } from "../run/messages.js";
import { Player, type PlayOptions, responseOf, type Turn } from "../run/player.js";
import { RateLimits } from "../run/rate-limits.js";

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
      // A new route that ends the process, or blocks it, differs. Without the old side there is nothing to compare with.
      if (player.loss && !live)
        throw new Refusal(
          `On the old side, at ${request.method} ${secrets.hideInUrl(request.url)}: ${player.loss.message}`,
        );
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
