// A rehearsal has two trials: of the recording as it is, and of the recording with the extra tries.
import type { Finding } from "../compare/outcome.js";
import { type Blame, blame, blameWhole, type Evidence } from "./blame.js";
import { type Line, plainScript, scriptWithTries } from "./conversation/script.js";
import type { Recorded } from "./har.js";
import { Refusal } from "./refusal.js";
import type { Ready } from "./run/messages.js";
import { type PlayOptions, play, type Turn } from "./run/play.js";
import { type Result, Trial } from "./trial.js";
import { whyUnproved } from "./unproved.js";

export interface RehearseOptions extends PlayOptions {
  /** The routes to judge. With none, all are. */
  readonly routes: readonly string[];
}

export interface RouteReport {
  readonly route: string;
  readonly verdict: "same" | "differs" | "unproved";
  /** How many of the recording's requests came to it. */
  readonly requests: number;
  readonly reason?: string | undefined;
  readonly differences: readonly { readonly line: Line; readonly findings: readonly Finding[] }[];
}

export interface Report {
  readonly routes: readonly RouteReport[];
  readonly hasState: boolean;
}

/** The row of the requests that no ratpack route answered, when two whole services are compared. */
const OTHER = "(other)";
/** With these, a rehearsal that finds nothing has eight runs. */
const MAX_RETAKES = 2;
const MAX_DIFFERENCES = 5;

export async function rehearse(recording: readonly Recorded[], options: RehearseOptions): Promise<Report> {
  if (recording.length === 0) throw new Refusal("The recording has no request that a server answered.");
  const script = plainScript(recording);
  const old = await play(script, undefined, options, (app) => app.hasMigration && chooseRoutes(app, options.routes));
  const { hasMigration, hasState } = old.app;
  const plain = new Trial(script, old, options);
  const nameAt = (trial: Trial, result: Result | undefined, at: number): string =>
    result?.run.turns[at]?.route ?? (hasMigration ? trial.old.turns[at]?.route : undefined) ?? OTHER;
  const judge = (trial: Trial, routes: readonly string[]): Promise<Blame> =>
    hasMigration ? blame(trial, routes) : blameWhole(trial, (result, at) => nameAt(trial, result, at));

  const staged = hasMigration ? chooseRoutes(old.app, options.routes) : [];
  const first = await judge(plain, staged);
  const names = script.map((_line, at) => nameAt(plain, first.rest, at));
  const routes = hasMigration
    ? staged
    : chooseRoutes({ ...old.app, routes: listRoutes(names, first.rest as Result) }, options.routes);

  const innocent = routes.filter((route) => !first.guilty.has(route));
  const routeToTry = (at: number): string | undefined =>
    old.turns[at]?.isAccepted && innocent.includes(names[at] as string) ? names[at] : undefined;
  const tries = await prepareTries(scriptWithTries(recording, routeToTry), plain, options);
  const second = tries && (await judge(tries, innocent));

  const reports = routes.map((route): RouteReport => {
    const places = names.flatMap((name, at) => (name === route ? at : []));
    const [trial, evidence] = first.guilty.has(route)
      ? [plain, first.guilty.get(route)]
      : [tries, second?.guilty.get(route)];
    const requests = places.length;
    if (trial && evidence)
      return { route, verdict: "differs", requests, differences: listDifferences(trial, evidence) };
    const reason =
      whyUnproved(route === OTHER, places, plain, first.rest as Result) ?? doubtAboutTries(places, tries, second?.rest);
    return { route, verdict: reason ? "unproved" : "same", requests, reason, differences: [] };
  });
  return { routes: reports, hasState };
}

function chooseRoutes({ routes, liveRoutes }: Ready, wanted: readonly string[]): readonly string[] {
  const unknown = wanted.find((route) => !routes.includes(route));
  if (unknown && liveRoutes.includes(unknown))
    throw new Refusal(`${unknown} is live, so there is no old route to compare it with.`);
  if (unknown) throw new Refusal(`--route "${unknown}" names no route. There are:\n  ${routes.join("\n  ")}`);
  if (routes.length === 0)
    throw new Refusal(
      'There is nothing to judge: every route of the migration is live. Give it stages such as { "*": "off" }.',
    );
  return routes.filter((route) => wanted.length === 0 || wanted.includes(route));
}

/** The rows for two whole services: the routes that answered, and those that no request came to. */
function listRoutes(names: readonly string[], { run }: Result): string[] {
  const entered = new Set(run.turns.flatMap((turn) => turn.entered));
  const all = new Set([...run.app.routes.filter((route) => names.includes(route) || !entered.has(route)), ...names]);
  return [...all];
}

/**
 * A try that the old side accepts may spoil the rest of the conversation, as a sign-out does. If one has, those that were
 * accepted and may have changed something are left out. Gives nothing if there are no tries.
 */
async function prepareTries(
  withAllTries: readonly Line[],
  plain: Trial,
  options: PlayOptions,
): Promise<Trial | undefined> {
  let script = withAllTries;
  for (let retakes = 0; script.some((line) => line.as); retakes++) {
    const old = await play(script, undefined, options);
    const turnAt = (at: number): Turn => old.turns[at] as Turn;
    const isSpoiled = script.some(
      ({ as, index }, at) => !as && plain.old.turns[index]?.isAccepted && !turnAt(at).isAccepted,
    );
    const kind = ({ as, index }: Line): string => `${as} ${plain.old.turns[index]?.route ?? index}`;
    const harmful = new Set(
      script.filter((line, at) => line.as && turnAt(at).isAccepted && mayHaveWritten(line, turnAt(at))).map(kind),
    );
    if (!isSpoiled || harmful.size === 0 || retakes === MAX_RETAKES) return new Trial(script, old, options);
    script = script.filter((line) => !line.as || !harmful.has(kind(line)));
  }
  return undefined;
}

function mayHaveWritten({ request }: Line, { outcome: { headers }, state }: Turn): boolean {
  return request.method !== "GET" || Object.keys(state).length > 0 || headers.hasHeader("location");
}

function doubtAboutTries(
  places: readonly number[],
  tries: Trial | undefined,
  result: Result | undefined,
): string | undefined {
  const own = new Set(places);
  const isLost = ({ as, index }: Line, at: number): boolean =>
    as !== undefined && own.has(index) && result?.run.turns[at]?.outcome.kind !== "response";
  const lost = tries?.script.find(isLost);
  return lost && `It gave no answer when it was tried ${lost.as}.`;
}

/** The first of each kind. */
function listDifferences({ script }: Trial, evidence: Evidence): RouteReport["differences"] {
  const kinds = new Map<string, RouteReport["differences"][number]>();
  for (const [at, findings] of evidence) {
    const line = script[at] as Line;
    const kind = `${line.as?.slice(0, "as the caller".length)} ${findings.map((finding) => finding.at)}`;
    if (!kinds.has(kind)) kinds.set(kind, { line, findings });
  }
  return [...kinds.values()].slice(0, MAX_DIFFERENCES);
}
