// Plays recordings against the old routes and the new, and gives each route its verdict.
import { playConversation } from "./conversation/conversation.js";
import type { Recorded } from "./har.js";
import { Refusal, refuseProduction } from "./refusal.js";
import { chooseHosts } from "./requests/hosts.js";
import { Player, ROWS_MS } from "./run/player.js";
import { playSnapshots } from "./snapshots/snapshots.js";
import type { RehearseOptions } from "./trials.js";
import { type RouteReport, toReport } from "./verdicts/verdicts.js";

export async function rehearse(files: readonly Recorded[][], options: RehearseOptions): Promise<RouteReport[]> {
  const { note } = options;
  refuseProduction();
  if (files.flat().length === 0) throw new Refusal("The recording has no request that a server answered.");
  const player = await Player.start("old", options);
  try {
    const { knownRoutes, stores, stateSize } = player.app;
    const { recording, leftOut } = chooseHosts(files, knownRoutes);
    const review = await player.process.ask("review", undefined, ROWS_MS, options.signal);
    const seesRows = stores.size > 0 || stateSize !== undefined;
    if (leftOut.size > 0)
      note(
        `The requests for other hosts were not played: ${[...leftOut].map(([host, count]) => `${host} (${count})`).join(", ")}.`,
      );
    if (stores.size === 0 && recording.some(({ rows }) => rows))
      note("The recording's rows were not used: give stores in setUp.");
    if (!seesRows) note("Only responses were compared: give stores or state in setUp to compare what is stored.");

    const lines = recording.map((recorded, index) => ({ ...recorded, index }));
    const { evidence, watchedRoutes } = await (stores.size > 0 ? playSnapshots : playConversation)(
      player,
      lines,
      options,
    );
    const checks = [...evidence.values()].flatMap((one) => one.checks);
    const blocked = new Set(checks.flatMap(({ old, next }) => [...old.blocked, ...next.blocked]));
    if (blocked.size > 0) note(`The app was kept from ${[...blocked].join(", ")}. Use a stub, or give --allow-host.`);
    if (checks.some(({ verdict }) => verdict.kind === "skipped" && verdict.reason === "unsteady answer"))
      note(
        "The old side does not agree with itself: two runs differ by more than ids, times and order. Give all that it keeps in stores, or add the field to ignore.",
      );
    return [...evidence].map(([route, found]) =>
      toReport(route, found, {
        seesRows,
        seesHandler: watchedRoutes.includes(route),
        missing: review.get(route) ?? [],
      }),
    );
  } finally {
    await player.process.stop();
  }
}
