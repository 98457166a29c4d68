// One process of the app, to which requests are sent one at a time.
import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { HeaderMap } from "../../../../lib/http/headers/headers.js";
import { decoded } from "../../compare/bodies.js";
import type { Outcome } from "../../compare/outcome.js";
import type { Request, Response } from "../har.js";
import type { Progress } from "../output/progress.js";
import type { RunSecrets } from "../output/secrets.js";
import { Refusal } from "../refusal.js";
import { AppProcess, ProcessLost } from "./app-process.js";
import type { Conditions, Coverage, Observed, Ready, Side } from "./messages.js";
import { MAX_BODY_BYTES, send, TimedOut } from "./send.js";

export interface PlayOptions {
  /** The module whose default export is `setUp`. */
  readonly setUp: string;
  readonly allowedHosts: readonly string[];
  readonly isVerbose: boolean;
  readonly progress: Progress;
  readonly secrets: RunSecrets;
  /** Aborted by Ctrl-C. */
  readonly signal: AbortSignal;
}

/** What came of one request. */
export interface Turn extends Observed {
  readonly outcome: Outcome;
  readonly ms: number;
}

export const PING_MS = 2000;
const SET_UP_MS = 120_000;
/** For reading or writing the rows. */
export const ROWS_MS = 20_000;

const NOTHING: Observed = {
  isAnsweredByNew: false,
  entered: [],
  handled: [],
  state: {},
  stubCalls: {},
  blocked: [],
  writes: [],
  hasMetFault: false,
  queries: 0,
  draws: new Map(),
  hasOpenTransaction: false,
};

export class Player {
  readonly process: AppProcess;
  readonly app: Ready;
  readonly side: Side;
  /** Set once the process has ended, or is stuck. */
  loss: ProcessLost | undefined;
  readonly #options: PlayOptions;
  readonly #began = Date.now();
  /** Many tries get the same answer, which is kept once. */
  readonly #bodies = new Map<string, Buffer>();

  private constructor(process: AppProcess, app: Ready, side: Side, options: PlayOptions) {
    this.process = process;
    this.app = app;
    this.side = side;
    this.#options = options;
  }

  static async start(side: Side, options: PlayOptions): Promise<Player> {
    const { setUp, allowedHosts, isVerbose, secrets, signal } = options;
    const process = new AppProcess(isVerbose ? (line) => console.error(secrets.hideInText(line)) : undefined);
    try {
      const app = await process.ask("setUp", { file: resolve(setUp), side, allowedHosts }, SET_UP_MS, signal);
      await process.ask("takeCoverage", undefined, ROWS_MS, signal);
      return new Player(process, app, side, options);
    } catch (error) {
      await process.stop();
      throw error;
    }
  }

  async play(
    request: Request,
    conditions: Conditions,
    { timeout = this.app.timeout, wantsRows = false } = {},
  ): Promise<Turn> {
    const { secrets, signal } = this.#options;
    const { time, ahead = 0 } = conditions;
    const moment = () => ({ time: Date.now() + (time === undefined ? ahead : 0), clock: time, began: this.#began });
    const failed = (error: Error): Outcome => ({ kind: "error", error, headers: new HeaderMap(), ...moment() });
    secrets.noteRequest(request.url, request.headers);
    try {
      await this.process.ask("prepare", conditions, ROWS_MS, signal);
      const start = performance.now();
      const got = await send(this.app.port, request, timeout, signal);
      const ms = performance.now() - start;
      const outcome =
        got instanceof Error ? failed(got) : await this.#toPlain({ kind: "response", ...got, ...moment() });
      // A process that is stuck in a loop would not answer, however long the rows are given.
      if (got instanceof TimedOut) await this.process.ask("ping", undefined, PING_MS, signal);
      const hasRows = this.app.stateSize !== undefined || this.app.stores.size > 0;
      return { ...(await this.process.ask("observe", wantsRows, hasRows ? ROWS_MS : 5000, signal)), outcome, ms };
    } catch (error) {
      if (!(error instanceof ProcessLost)) throw error;
      this.loss = error;
      const crash = error.message.split(". Its last")[0] as string;
      return { ...NOTHING, crash, outcome: failed(new Error(crash)), ms: 0 };
    }
  }

  /** What has run since the last call. */
  async takeCoverage(): Promise<Coverage> {
    return this.loss ? new Map() : this.process.ask("takeCoverage", undefined, ROWS_MS, this.#options.signal);
  }

  async #toPlain(sent: Outcome & { kind: "response" }): Promise<Outcome> {
    const answer = await decoded(sent, MAX_BODY_BYTES);
    answer.headers.removeHeader("content-encoding");
    if (typeof answer.body === "string") return answer;
    const key = createHash("sha256").update(answer.body).digest("base64");
    if (!this.#bodies.has(key)) this.#bodies.set(key, answer.body);
    return { ...answer, body: this.#bodies.get(key) as Buffer };
  }
}

/** Without the old side there is nothing to compare with, so its loss ends the rehearsal. */
export function oldSideLost({ method, url }: Request, loss: Error, secrets: RunSecrets): Refusal {
  return new Refusal(`On the old side, at ${method} ${secrets.hideInUrl(url)}: ${loss.message}`);
}

/** A turn's answer, in the form of a recorded one. */
export function responseOf({ outcome }: Turn): Response {
  const body = outcome.kind === "response" && typeof outcome.body !== "string" ? outcome.body : Buffer.alloc(0);
  return { status: outcome.kind === "response" ? outcome.status : 0, headers: outcome.headers, body };
}

// A rehearsal sends far more requests than its recording has. It gets past a rate limiter by setting the app's clock ahead.

/** How far the clock goes on, in turn, if the limiter does not say how long to wait. */
const WAITS_MS = [61_000, 900_000, 3_600_000, 86_400_000];

export const isLimited = (turn: Turn): boolean => responseOf(turn).status === 429;

export class RateLimits {
  /** How far ahead the clock has been. */
  ahead = 0;

  /** `turn` was played with the clock `used` ahead. Plays it again until it is let through, or there is no more to try. */
  async pass(turn: Turn, used: number, play: (ahead: number) => Promise<Turn>): Promise<Turn> {
    let [latest, ahead] = [turn, used];
    for (const wait of WAITS_MS) {
      if (!isLimited(latest)) break;
      const seconds = Number(latest.outcome.headers.getHeader("retry-after"));
      ahead = seconds > 0 ? ahead + (seconds + 1) * 1000 : Math.max(ahead, this.ahead) + wait;
      latest = await play(ahead);
    }
    if (!isLimited(latest)) this.ahead = Math.max(ahead, this.ahead);
    return latest;
  }
}
