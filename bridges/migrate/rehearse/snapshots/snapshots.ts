// With stores, every recorded request is an experiment of its own, and nothing that is tried can spoil a later one.
import type { Line } from "../requests/line.js";
import type { Player, Turn } from "../run/player.js";
import type { RehearseOptions, Trials } from "../trials.js";
import { chooseOfWhole, chooseRoutes, oldRouteOf } from "../verdicts/routes.js";
import { Experiments } from "./experiments.js";
import { type Played, playFirst } from "./first-play.js";
import { Planner } from "./plan.js";
import { SnapshotPlayer } from "./snapshot-player.js";

export function playSnapshots(first: Player, recording: readonly Line[], options: RehearseOptions): Promise<Trials> {
  const { hasMigration } = first.app;
  const staged = hasMigration ? chooseRoutes(first.app, options.routes) : [];
  return SnapshotPlayer.use(first, options, async (player) => {
    // Also those that are not judged: a route that is off keeps its requests from any later one that they match.
    player.live = hasMigration ? first.app.routes : [];
    const played = await playFirst(player, recording, options);
    const turns = await findRoutes(player, played, options);
    const names = played.map(({ line, turn }, at) => turns[at]?.route ?? oldRouteOf(line, turn, first.app));
    const newTurns = turns.filter((turn) => turn !== undefined);
    const { app } = player;
    const routes = hasMigration ? staged : chooseOfWhole(app, newTurns, names, options.routes);

    const planner = new Planner(played, player.timeline, options.skipsFaults);
    const plans = new Map(
      routes.map((route) => [
        route,
        planner.plan(
          route,
          played.filter((_one, at) => names[at] === route),
        ),
      ]),
    );
    const seesSessions =
      hasMigration || (played.some(({ turn }) => turn.session) && newTurns.some(({ session }) => session));
    const experiments = new Experiments(
      player,
      played.map(({ turn }) => turn.ms),
      seesSessions,
      options,
    );
    return { evidence: await experiments.run(plans), watchedRoutes: app.routes };
  });
}

/** Only the new side can say which of its routes answers a request. Behind a migration, one of each method and path is enough. */
async function findRoutes(
  player: SnapshotPlayer,
  played: readonly Played[],
  { progress }: RehearseOptions,
): Promise<(Turn | undefined)[]> {
  const turns: (Turn | undefined)[] = [];
  const known = new Map<string, Turn>();
  progress.beginRun("the new routes", played.length);
  for (const { line, turn } of played) {
    const key = player.app.hasMigration ? `${line.request.method} ${line.request.url}` : String(line.index);
    const isWanted = !player.app.hasMigration || turn.route !== undefined;
    if (isWanted && !known.has(key))
      known.set(
        key,
        await player.play("new", line, { timeout: Math.min(player.app.timeout, 1000 + Math.ceil(10 * turn.ms)) }),
      );
    turns.push(isWanted ? known.get(key) : undefined);
    progress.advance();
  }
  return turns;
}
