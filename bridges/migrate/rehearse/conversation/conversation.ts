// With no store, nothing can be undone. So the recording is played as one conversation: as it is, and then with tries.
import { isAccepted } from "../requests/course.js";
import type { Line } from "../requests/line.js";
import type { Coverage } from "../run/messages.js";
import type { Player, Turn } from "../run/player.js";
import type { RehearseOptions, Trials } from "../trials.js";
import { addCoverage } from "../verdicts/own-code.js";
import { chooseOfWhole, chooseRoutes, oldRouteOf } from "../verdicts/routes.js";
import type { Check, Evidence } from "../verdicts/verdicts.js";
import { type Blame, blame, blameWhole } from "./blame.js";
import { scriptWithTries } from "./script.js";
import { type Result, type Run, Runs, Trial } from "./trial.js";

/** With these, a rehearsal that finds nothing has eight runs. */
const MAX_RETAKES = 2;

export async function playConversation(
  player: Player,
  recording: readonly Line[],
  options: RehearseOptions,
): Promise<Trials> {
  const { hasMigration } = player.app;
  const staged = hasMigration ? chooseRoutes(player.app, options.routes) : [];
  const runs = new Runs(player, options);
  const plain = new Trial(recording, await runs.play(recording), runs);
  const nameAt = (trial: Trial, result: Result | undefined, at: number): string =>
    result?.run.turns[at]?.route ?? oldRouteOf(trial.script[at] as Line, trial.old.turns[at] as Turn, player.app);
  const judge = (trial: Trial, routes: readonly string[]): Promise<Blame> =>
    hasMigration ? blame(trial, routes) : blameWhole(trial, (result, at) => nameAt(trial, result, at));

  const first = await judge(plain, staged);
  const names = recording.map((_line, at) => nameAt(plain, first.rest, at));
  const { app, turns } = first.rest?.run ?? plain.old;
  const routes = hasMigration ? staged : chooseOfWhole(app, turns, names, options.routes);

  const innocent = routes.filter((route) => !first.guilty.has(route));
  const routeToTry = (at: number): string | undefined =>
    wasAccepted(plain, at) && innocent.includes(names[at] as string) ? names[at] : undefined;
  const tries = await prepareTries(scriptWithTries(recording, routeToTry), plain, runs);
  const second = tries && (await judge(tries, innocent));

  const evidenceFor = (route: string): Evidence => {
    const checks = [
      ...(first.rest?.checks ?? []),
      ...(second?.rest?.checks.filter(({ line }) => line.as) ?? []),
    ].filter(({ line }) => names[line.index] === route);
    const [trial, found] = first.guilty.has(route)
      ? [plain, first.guilty.get(route)]
      : [tries, second?.guilty.get(route)];
    const codeOf = (side: "old" | "next"): Coverage =>
      checks.reduce(
        (code: Coverage, check: Check) => addCoverage(code, (check[side] as Run["turns"][number]).code),
        new Map(),
      );
    return {
      requests: names.filter((name) => name === route).length,
      checks,
      differences: [...(found ?? [])].map(([at, findings]) => ({ line: trial?.script[at] as Line, findings })),
      oldCode: codeOf("old"),
      newCode: codeOf("next"),
    };
  };
  return { evidence: new Map(routes.map((route) => [route, evidenceFor(route)])), watchedRoutes: app.routes };
}

function wasAccepted({ script, old }: Pick<Trial, "script" | "old">, at: number): boolean {
  return isAccepted(script[at] as Line, (old.turns[at] as Turn).outcome);
}

/**
 * A try that the old side accepts may spoil the rest of the conversation, as a sign-out does. If one has, those that were
 * accepted and may have changed something are left out. Returns nothing if there are no tries.
 */
async function prepareTries(withAllTries: readonly Line[], plain: Trial, runs: Runs): Promise<Trial | undefined> {
  let script = withAllTries;
  for (let retakes = 0; script.some((line) => line.as); retakes++) {
    const trial = new Trial(script, await runs.play(script), runs);
    const isSpoiled = script.some(({ as, index }, at) => !as && wasAccepted(plain, index) && !wasAccepted(trial, at));
    const kind = ({ as, index }: Line): string => `${as} ${plain.old.turns[index]?.route ?? index}`;
    const isHarmful = (line: Line, at: number): unknown =>
      line.as && wasAccepted(trial, at) && mayHaveWritten(line, trial.old.turns[at] as Turn);
    const harmful = new Set(script.filter(isHarmful).map(kind));
    if (!isSpoiled || harmful.size === 0 || retakes === MAX_RETAKES) return trial;
    script = script.filter((line) => !line.as || !harmful.has(kind(line)));
  }
  return undefined;
}

function mayHaveWritten({ request }: Line, { outcome: { headers }, state }: Turn): boolean {
  return request.method !== "GET" || Object.keys(state).length > 0 || headers.hasHeader("location");
}
