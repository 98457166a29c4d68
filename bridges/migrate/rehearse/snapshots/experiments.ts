// Sends each line to the old side and the new, with the same rows, time and random numbers. What then differs is sent again,
// to tell a difference from a fresh value or from chance.
import { parseExactly, stringifyExactly } from "../../compare/exact-json.js";
import { Refusal } from "../refusal.js";
import type { Line } from "../requests/line.js";
import { Judge } from "../run/judge.js";
import type { Chance, Coverage, Side } from "../run/messages.js";
import { responseOf, type Turn } from "../run/player.js";
import type { RehearseOptions } from "../trials.js";
import { type Check, type Difference, type Evidence, kindOf } from "../verdicts/verdicts.js";
import { withNewFaults } from "./plan.js";
import type { SnapshotPlayer } from "./snapshot-player.js";

type Experiment = { -readonly [Key in keyof Check]: Check[Key] } & { isConfirmed?: boolean };

/** A try gets this many times as long as its recorded request took, and at least `MIN_TRY_MS`. */
const TRY_FACTOR = 10;
const MIN_TRY_MS = 1000;
/** A route that has so often given no answer, where the old one did, is sent no more. */
const MAX_SILENCES = 3;
/** Of one route's differences, so many are sent again. */
const MAX_CONFIRMED = 10;

export class Experiments {
  readonly #player: SnapshotPlayer;
  readonly #options: RehearseOptions;
  readonly #judge: Judge;
  readonly #judgeWithoutOrder: Judge;
  /** How long each recorded request took. */
  readonly #durations: readonly number[];

  constructor(player: SnapshotPlayer, durations: readonly number[], seesSessions: boolean, options: RehearseOptions) {
    this.#player = player;
    this.#durations = durations;
    this.#options = options;
    this.#judge = new Judge(player.app.ignore, seesSessions);
    this.#judgeWithoutOrder = new Judge({ ...player.app.ignore, order: ["*"] }, seesSessions);
  }

  async run(plans: ReadonlyMap<string, readonly Line[]>): Promise<Map<string, Evidence>> {
    const olds = await this.#playRoutes("old", plans);
    const playable = new Map([...olds].map(([route, { turns }]) => [route, [...turns.keys()]]));
    const news = await this.#playRoutes("new", playable, (route, line) => olds.get(route)?.turns.get(line));

    const byRoute = new Map<string, Experiment[]>();
    for (const [route, { turns }] of news) {
      const experiments: Experiment[] = [];
      for (const [line, next] of turns) {
        const old = olds.get(route)?.turns.get(line) as Turn;
        experiments.push({ line, old, next, verdict: await this.#judge.judge(line, old, next) });
      }
      byRoute.set(route, experiments);
    }
    await this.#learnFreshValues([...byRoute.values()].flat().filter(({ verdict }) => verdict.kind === "differs"));
    // What stays unconfirmed of a route that has no confirmed difference is tried in turn.
    for (let tried = new Set<Experiment>(), round = 0; round < 3; round++) {
      const open = [...byRoute.values()].filter((all) => !all.some(({ isConfirmed }) => isConfirmed));
      const suspects = open.flatMap((all) => chooseSuspects(all.filter((one) => !tried.has(one))));
      tried = new Set([...tried, ...suspects]);
      await this.#confirm(suspects);
    }

    const toEvidence = (route: string, checks: Experiment[]): Evidence => ({
      requests: plans.get(route)?.filter(({ as }) => !as).length ?? 0,
      checks,
      differences: checks
        .filter(({ isConfirmed }) => isConfirmed)
        .flatMap(toDifference)
        .sort((a, b) => Number(!!a.line.as) - Number(!!b.line.as)),
      oldCode: olds.get(route)?.code as Coverage,
      newCode: news.get(route)?.code as Coverage,
    });
    return new Map([...byRoute].map(([route, checks]) => [route, toEvidence(route, checks)]));
  }

  /** One route after another, so that it is known which code each one runs. */
  async #playRoutes(
    side: Side,
    plans: ReadonlyMap<string, readonly Line[]>,
    oldTurnOf?: (route: string, line: Line) => Turn | undefined,
  ): Promise<Map<string, { turns: Map<Line, Turn>; code: Coverage }>> {
    const { progress, skipsFaults } = this.#options;
    const played = new Map<string, { turns: Map<Line, Turn>; code: Coverage }>();
    progress.beginRun(`the ${side} routes, with tries`, [...plans.values()].flat().length);
    await this.#player.takeCoverage();
    for (const [route, planned] of plans) {
      const lines = [...planned];
      const turns = new Map<Line, Turn>();
      let silences = 0;
      for (const line of lines) {
        const turn = await this.#play(side, line).catch((error) => {
          // The extra rows may clash with the snapshot's, as over a unique address.
          if (side === "new" || !line.extraRows?.size || !(error instanceof Refusal)) throw error;
        });
        if (turn) turns.set(line, turn);
        if (turn && side === "old" && !skipsFaults) lines.push(...withNewFaults(line, turn, lines));
        if (
          turn?.outcome.kind === "error" &&
          oldTurnOf?.(route, line)?.outcome.kind === "response" &&
          ++silences === MAX_SILENCES
        )
          break;
        progress.advance();
      }
      played.set(route, { turns, code: await this.#player.takeCoverage() });
    }
    return played;
  }

  async #learnFreshValues(experiments: readonly Experiment[]): Promise<void> {
    this.#options.progress.beginRun("the old routes again", experiments.length);
    for (const experiment of experiments) {
      const { line, old, next } = experiment;
      const [turn, fresh] = [await this.#play("old", line, 1, toVaried(experiment, 1)), new Set<string>()];
      Object.assign(experiment, { fresh, verdict: await this.#judge.judge(line, old, next, { turn, fresh }) });
      this.#options.progress.advance();
    }
  }

  /** Two old runs may agree by chance, and a new one may go wrong by chance. So each side runs once more, and with more time. */
  async #confirm(suspects: readonly Experiment[]): Promise<void> {
    const { progress, secrets } = this.#options;
    if (suspects.length > 0) progress.beginRun("what differed, again", suspects.length);
    // Where the sides share a process they take turns, so that both find the rows in the same order on disk.
    for (const batch of this.#player.app.hasMigration ? suspects.map((one) => [one]) : [suspects]) {
      const repeats: Turn[] = [];
      for (const { line } of batch) repeats.push(await this.#play("new", line, 3));
      for (const [at, experiment] of batch.entries()) {
        const { line, old, next } = experiment;
        const again = { turn: await this.#play("old", line, 3, toVaried(experiment, 2)), fresh: new Set<string>() };
        const verdict = await this.#judge.judge(line, old, repeats[at] as Turn, again);
        experiment.isConfirmed = verdict.kind === "differs";
        experiment.verdict =
          verdict.kind === "same" ? await this.#judgeWithoutOrder.judge(line, old, next, again) : verdict;
        for (const turn of [old, next, repeats[at] as Turn]) secrets.noteResponse(responseOf(turn));
        secrets.noteBody(line.request);
        progress.advance();
      }
    }
  }

  #play(side: Side, line: Line, patience = 1, varied?: Chance["varied"]): Promise<Turn> {
    const { timeout } = this.#player.app;
    const short = Math.ceil(patience * Math.max(MIN_TRY_MS, TRY_FACTOR * (this.#durations[line.index] ?? 0)));
    return this.#player.play(side, line, {
      timeout: line.as || (side === "new" && patience === 1) ? Math.min(line.as ? short : 3 * short, timeout) : timeout,
      varied,
    });
  }
}

function toDifference({ line, verdict }: Check): Difference[] {
  return verdict.kind === "differs" ? [{ line, findings: verdict.findings }] : [];
}

/** One of each kind. */
function chooseSuspects(experiments: readonly Experiment[]): Experiment[] {
  const kinds = new Map<string, Experiment>();
  for (const one of experiments.toSorted((a, b) => Number(!!a.line.as) - Number(!!b.line.as))) {
    for (const kind of toDifference(one).map(kindOf)) if (!kinds.has(kind)) kinds.set(kind, one);
  }
  return [...kinds.values()].slice(0, MAX_CONFIRMED);
}

/**
 * A correct rewrite may draw other random numbers, or use the same ones in other places. The old side's next run then gets other
 * numbers from those streams, so that what is made of them is fresh. All else is still compared exactly, as a salted hash is.
 */
function toVaried({ old, next }: Check, by: number): Chance["varied"] {
  const [was, is] = [tokensOf(old), tokensOf(next)];
  // Each token of the old side must stand for one of the new side's wherever it appears.
  const pairs = new Set(was.map((token, at) => `${token} ${is[at]}`));
  const areSwapped =
    was.length === is.length &&
    pairs.size === new Set(was).size &&
    new Set([...was, ...is]).size === pairs.size &&
    new Set(is).size === pairs.size;
  return {
    by,
    streams: [...old.draws].flatMap(([stream, count]) =>
      (areSwapped && count > 1) || next.draws.get(stream) !== count ? stream : [],
    ),
  };
}

/** All that may be an id or a token in what came of a request, in an order that is the same for both sides. */
function tokensOf(turn: Turn): string[] {
  const { headers, body } = responseOf(turn);
  const parts = [
    turn.state,
    turn.session,
    turn.stubCalls,
    headers.getHeader("location"),
    headers.getHeader("set-cookie"),
    parseExactly(String(body)) ?? String(body),
  ];
  return (
    stringifyExactly(parts, { sortsKeys: true })
      .replace(/\d{4}-\d\d-\d\d[T ][\d:.]+/g, "")
      .match(/[\w+-]{8,}/g) ?? []
  );
}
