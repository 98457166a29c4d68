// One run: a fresh process of the app, and a script played against it, one request at a time.
import { resolve } from "node:path";
import { HeaderMap } from "../../../lib/headers/headers.js";
import { decoded } from "../../compare/bodies.js";
import type { Outcome } from "../../compare/outcome.js";
import { CarryOver } from "../conversation/carry-over.js";
import { isAccepted, type Line } from "../conversation/script.js";
import type { Progress } from "../output/progress.js";
import type { Secrets } from "../output/secrets.js";
import { Refusal } from "../refusal.js";
import { AppProcess, ProcessLost } from "./app-process.js";
import type { Observed, Ready } from "./messages.js";
import { MAX_BODY_BYTES, send } from "./send.js";

export interface PlayOptions {
  /** The module whose default export is `setUp`. */
  readonly setUp: string;
  readonly isVerbose: boolean;
  readonly progress: Progress;
  readonly secrets: Secrets;
}

/** What came of one line of the script. */
export interface Turn extends Observed {
  readonly outcome: Outcome;
  readonly isAccepted: boolean;
}

export interface Run {
  readonly app: Ready;
  /** Shorter than the script if the process was lost. */
  readonly turns: readonly Turn[];
}

const SET_UP_MS = 120_000;
/** Reading `state` gets this long beyond a request's own time. */
const STATE_MS = 20_000;

const NOTHING: Observed = { isAnsweredByNew: false, entered: [], state: {} };

/** `live` is absent for the old side. `check` may refuse the app before any request is sent. */
export async function play(
  script: readonly Line[],
  live: readonly string[] | undefined,
  options: PlayOptions,
  check?: (app: Ready) => void,
): Promise<Run> {
  const { progress, secrets } = options;
  const [child, carryOver, turns]: [AppProcess, CarryOver, Turn[]] = [
    new AppProcess(options.isVerbose ? (line) => console.error(secrets.hideInText(line)) : undefined),
    new CarryOver(),
    [],
  ];
  progress.beginRun(
    !live ? "the old routes" : live.length === 1 ? `${live[0]} alone` : "the new routes",
    script.length,
  );
  try {
    const began = Date.now();
    const app = await child.ask<Ready>(
      { kind: "set up", file: resolve(options.setUp), side: live ? "new" : "old", live: live ?? [] },
      "setUp",
      SET_UP_MS,
    );
    check?.(app);
    for (const line of script) {
      const request = carryOver.apply(line.request);
      secrets.noteRequest(request);
      const { port, got } = await send(app.port, request, app.timeout);
      const moment = { time: Date.now(), began };
      const failed = (error: Error): Outcome => ({ kind: "error", error, headers: new HeaderMap(), ...moment });
      let observed: Observed;
      try {
        observed = await child.ask<Observed>(
          { kind: "observe", port },
          "The app",
          app.timeout + (app.hasState ? STATE_MS : 1000),
        );
      } catch (error) {
        // A new route that ends the process, or blocks it, differs. Without the old side there is nothing to compare with.
        if (!(error instanceof ProcessLost)) throw error;
        if (!live)
          throw new Refusal(
            `On the old side, at ${request.method} ${secrets.hideInUrl(request.url)}: ${error.message}`,
          );
        return {
          app,
          turns: [
            ...turns,
            { ...NOTHING, outcome: failed(new Error(error.message.split(". Its last")[0])), isAccepted: false },
          ],
        };
      }
      const answer =
        got instanceof Error ? undefined : await decoded({ kind: "response", ...got, ...moment }, MAX_BODY_BYTES);
      if (answer) {
        answer.headers.removeHeader("content-encoding");
        const response = { ...answer, body: typeof answer.body === "string" ? Buffer.alloc(0) : answer.body };
        secrets.noteResponse(response);
        if (!line.as) carryOver.learn(line, request, response);
      }
      const outcome = observed.crash ? failed(new Error(observed.crash)) : (answer ?? failed(got as Error));
      turns.push({
        ...observed,
        outcome,
        isAccepted: outcome.kind === "response" && isAccepted(line.response, outcome),
      });
      progress.advance();
    }
    return { app, turns };
  } finally {
    await child.stop();
  }
}
