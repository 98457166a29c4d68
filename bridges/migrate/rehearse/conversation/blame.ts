// Finds the routes that cause a trial's differences. One route's mistake shows in the requests of others too, so each suspect
// is run alone. A difference counts only if it comes twice.
import type { Finding } from "../../compare/outcome.js";
import type { Result, Trial } from "./trial.js";

/** By their place in the script. */
export type Findings = ReadonlyMap<number, readonly Finding[]>;

export interface Blame {
  readonly guilty: Map<string, Findings>;
  /** The last run, in which every other route was live. Absent if there is no other. */
  readonly rest: Result | undefined;
}

export async function blame(trial: Trial, routes: readonly string[]): Promise<Blame> {
  const guilty = new Map<string, Findings>();
  for (let left = routes; left.length > 0; left = left.filter((route) => !guilty.has(route))) {
    const together = await trial.attempt(left);
    if (together.differing.size === 0) return { guilty, rest: together };
    const found = left.length > 1 ? await findCauses(trial, left, together) : new Map<string, Findings>();
    if (found.size === 0) {
      // It was chance, or there is only one route, or it takes several of them together.
      const again = await trial.attempt(left);
      const evidence = recurring(together, again);
      if (evidence.size === 0) return { guilty, rest: again };
      const shownBy = [...evidence.keys()]
        .map((at) => trial.routeAt(again, at))
        .find((route) => route && left.includes(route));
      for (const route of shownBy ? [shownBy] : left) found.set(route, evidence);
    }
    for (const [route, evidence] of found) guilty.set(route, evidence);
  }
  return { guilty, rest: undefined };
}

/** Two whole services cannot be mixed, so there a difference belongs to the route at which it shows. */
export async function blameWhole(trial: Trial, routeAt: (result: Result, at: number) => string): Promise<Blame> {
  const first = await trial.attempt([]);
  const last = first.differing.size > 0 ? await trial.attempt([]) : first;
  const guilty = new Map<string, Map<number, readonly Finding[]>>();
  for (const [at, findings] of recurring(first, last)) {
    guilty.set(routeAt(last, at), (guilty.get(routeAt(last, at)) ?? new Map()).set(at, findings));
  }
  return { guilty, rest: last };
}

async function findCauses(trial: Trial, routes: readonly string[], seen: Result): Promise<Map<string, Findings>> {
  const shown = new Set([...seen.differing.keys()].map((at) => trial.routeAt(seen, at)));
  const found = new Map<string, Findings>();
  const tryGroup = async (group: readonly string[]): Promise<void> => {
    const result = group.length > 0 ? await trial.attempt(group) : undefined;
    if (!result?.differing.size) return;
    if (group.length > 1) {
      await tryGroup(group.slice(0, group.length >> 1));
      await tryGroup(group.slice(group.length >> 1));
      return;
    }
    const before = recurring(seen, result);
    const evidence = before.size > 0 ? before : recurring(result, await trial.attempt(group));
    if (evidence.size > 0) found.set(group[0] as string, evidence);
  };
  for (const route of routes) if (shown.has(route)) await tryGroup([route]);
  // The cause may be a route whose own requests look right. It is found by halving.
  if (found.size === 0) await tryGroup(routes.filter((route) => !shown.has(route)));
  return found;
}

/** The findings of `later` that `earlier` had too. */
function recurring(earlier: Result, later: Result): Findings {
  const both = [...later.differing].map(
    ([at, findings]) =>
      [at, findings.filter((finding) => earlier.differing.get(at)?.some((one) => one.at === finding.at))] as const,
  );
  return new Map(both.filter(([, findings]) => findings.length > 0));
}
