// Plays any line on either side, from its own snapshot. It starts the app anew when it must, and puts the rows back in the end.
import { rmSync } from "node:fs";
import { ignore } from "../../../../lib/functions.js";
import { Refusal } from "../refusal.js";
import type { Line } from "../requests/line.js";
import type { Chance, Coverage, Ready, RowsWanted, Side } from "../run/messages.js";
import { isLimited, PING_MS, Player, RateLimits, ROWS_MS, type Turn } from "../run/player.js";
import { TimedOut } from "../run/send.js";
import type { RehearseOptions } from "../trials.js";
import { addCoverage } from "../verdicts/own-code.js";
import { type Backup, backUp } from "./backup.js";
import { Timeline } from "./timeline.js";

export interface Play {
  readonly timeout?: number;
  readonly wantsRows?: boolean;
  readonly varied?: Chance["varied"];
}

export class SnapshotPlayer {
  readonly timeline: Timeline;
  /** The routes that are live on the new side. */
  live: readonly string[] = [];
  /** A line that shows a new process where the app keeps its sessions. */
  sessionLine: Line | undefined;
  readonly #options: RehearseOptions;
  readonly #backup: Backup | undefined;
  #player: Player;
  #limits = new RateLimits();
  #coverage: Coverage = new Map();
  /** Whether the process has the timeline's rows, but for its latest moves. */
  #hasRows = false;
  #isSpoiled = false;
  #restartsForLimits = true;

  private constructor(player: Player, options: RehearseOptions) {
    this.#player = player;
    this.#options = options;
    this.#backup = backUp(player.app, options);
    this.timeline = new Timeline(player.app.rows ?? new Map());
  }

  /** Whatever comes of `work`, the stores are left as they were found. */
  static async use<Result>(
    first: Player,
    options: RehearseOptions,
    work: (player: SnapshotPlayer) => Promise<Result>,
  ): Promise<Result> {
    const player = new SnapshotPlayer(first, options);
    try {
      await first.process.ask("keep", player.#backup, ROWS_MS);
      return await work(player);
    } finally {
      await player.#finish();
    }
  }

  get app(): Ready {
    return this.#player.app;
  }

  get loss(): Error | undefined {
    return this.#player.loss;
  }

  async play(side: Side, line: Line, play: Play = {}): Promise<Turn> {
    const once = (ahead = 0): Promise<Turn> => this.#playOnce(side, line, play, ahead);
    let turn = await once();
    if (isLimited(turn) && !isLimited(await this.#limits.pass(turn, 0, once))) turn = await once();
    // A limiter that counts by a timer of its own forgets only with its process.
    if (isLimited(turn) && this.#restartsForLimits && line.response.status !== 429) {
      this.#isSpoiled = true;
      turn = await once();
      this.#restartsForLimits = !isLimited(turn);
    }
    return turn;
  }

  /** What has run since the last call. */
  async takeCoverage(): Promise<Coverage> {
    const coverage = addCoverage(this.#coverage, await this.#player.takeCoverage());
    this.#coverage = new Map();
    return coverage;
  }

  async #playOnce(side: Side, line: Line, { varied, ...play }: Play, ahead: number): Promise<Turn> {
    if (this.#isSpoiled || (!this.app.hasMigration && side !== this.#player.side)) await this.#restart(side);
    const { request, first, index, client, time, fault, testsPassword } = line;
    const changes = this.timeline.changesTo(index);
    const rows: RowsWanted = {
      ...(this.#hasRows ? { changes } : { whole: this.timeline.at(index) }),
      extra: line.extraRows,
    };
    const live = side === "new" ? this.live : [];
    // The first play has other numbers, so that what it stored is never drawn again.
    const conditions = { live, client, time, ahead, chance: { seed: `${index} ${play.wantsRows}`, varied } };
    this.#hasRows = false;
    const leavesTimers = first !== undefined && !testsPassword;
    let turn = await this.#player.play(first ?? request, { ...conditions, fault, rows, leavesTimers }, play);
    if (first && !isLimited(turn) && !this.#isSpoiledBy(turn))
      turn = await this.#player.play(
        request,
        { ...conditions, live: testsPassword ? [] : live, chance: { seed: `${index} again`, varied } },
        play,
      );
    this.#hasRows = true;
    this.#isSpoiled = this.#isSpoiledBy(turn);
    return turn;
  }

  /** A request that still runs, or has left a transaction open, may hold locks and write at any time. */
  #isSpoiledBy({ outcome, hasOpenTransaction }: Turn): boolean {
    return (
      this.loss !== undefined || hasOpenTransaction || (outcome.kind === "error" && outcome.error instanceof TimedOut)
    );
  }

  async #restart(side: Side): Promise<void> {
    addCoverage(this.#coverage, await this.#player.takeCoverage());
    await this.#stop();
    this.#player = await Player.start(side, this.#options);
    await this.#player.process.ask("keep", this.#backup, ROWS_MS);
    [this.#hasRows, this.#isSpoiled, this.#limits] = [false, false, new RateLimits()];
    if (!this.sessionLine) return;
    await this.#player.play(this.sessionLine.request, { live: [], client: this.sessionLine.client });
    await this.#player.takeCoverage();
  }

  /** Without its putting the rows back. */
  async #stop(): Promise<void> {
    const { process, loss } = this.#player;
    const hasLetGo = !loss && (await process.ask("keep", undefined, 1000).then(() => true, ignore));
    await process.stop({ atOnce: !hasLetGo });
  }

  async #finish(): Promise<void> {
    const backup = this.#backup;
    const restore = (): Promise<void> => this.#player.process.ask("restore", backup?.rows ?? new Map(), ROWS_MS);
    try {
      if (!backup) return;
      const isRestored =
        !this.#isSpoiled &&
        (await this.#player.process
          .ask("ping", undefined, PING_MS)
          .then(restore)
          .then(() => true, ignore));
      if (!isRestored) {
        await this.#stop();
        // Ctrl-C does not stop this.
        this.#player = await Player.start("old", { ...this.#options, signal: new AbortController().signal });
        await restore();
      }
      rmSync(backup.file, { force: true });
    } catch (error) {
      throw new Refusal(
        `The rows could not be put back: ${(error as Error).message}\nTheir copy is in ${backup?.file}, and the next rehearsal puts them back.`,
      );
    } finally {
      await this.#stop();
    }
  }
}
