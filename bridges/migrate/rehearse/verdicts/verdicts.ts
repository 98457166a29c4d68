// A route's verdict, from all that was sent to it, and what that verdict rests on.
import type { Finding, Verdict } from "../../compare/outcome.js";
import { isRead } from "../../stages.js";
import { findDeparture, isAccepted } from "../requests/course.js";
import type { Line } from "../requests/line.js";
import type { Coverage } from "../run/messages.js";
import type { Turn } from "../run/player.js";
import { listUnreached, type Unreached } from "./own-code.js";

/** One request that was sent to both sides. */
export interface Check {
  readonly line: Line;
  readonly old: Turn;
  readonly next: Turn;
  /** If it differs, and is none of the route's `differences`, it did not do so again. */
  readonly verdict: Verdict;
  /** The places that had fresh values. */
  readonly fresh?: ReadonlySet<string>;
}

export interface Difference {
  readonly line: Line;
  readonly findings: readonly Finding[];
}

export interface Evidence {
  /** How many of the recording's requests came to the route. */
  readonly requests: number;
  readonly checks: readonly Check[];
  readonly differences: readonly Difference[];
  readonly oldCode: Coverage;
  readonly newCode: Coverage;
}

export interface Setting {
  readonly seesRows: boolean;
  /** Whether it can be seen that a request came to the route's last link. */
  readonly seesHandler: boolean;
  /** The middleware that the review finds missing. */
  readonly missing: readonly string[];
}

export interface RouteReport {
  readonly route: string;
  readonly verdict: "same" | "differs" | "partial" | "unproved";
  readonly requests: number;
  readonly tries: number;
  readonly otherCallers: number;
  readonly rowsWritten: number;
  readonly reasons: readonly string[];
  readonly unreached: readonly Unreached[];
  readonly notCompared: readonly string[];
  readonly notes: readonly string[];
  readonly differences: readonly Difference[];
}

/** The row of the requests that no ratpack route answered, when two whole services are compared. */
export const OTHER = "(other)";

const MAX_DIFFERENCES = 5;

const DOUBTS: Record<string, string> = {
  "no answer": "neither side answered it in time, or without a crash.",
  "large body": "its body is too large to compare.",
  "rate limit": "a rate limiter refused it. Turn that off in setUp.",
  "made-up row":
    "only the new route changed that row. Check the conditions of its write, and record a test with a second row there.",
  "unsteady answer": "the old route does not agree with itself.",
};

export function toReport(route: string, evidence: Evidence, setting: Setting): RouteReport {
  const { requests, checks, differences, oldCode, newCode } = evidence;
  const recorded = checks.filter(({ line }) => !line.as);
  const unproved = differences.length > 0 ? undefined : whyUnproved(route, checks, setting);
  const isProved = differences.length === 0 && !unproved;
  const unreached = isProved && route !== OTHER ? listUnreached(oldCode, newCode) : [];
  const reasons = isProved ? whyPartial(checks, unreached, setting) : unproved ? [unproved] : [];
  const costlier = recorded.find(({ old, next }) => next.queries > old.queries);
  return {
    route,
    verdict: differences.length > 0 ? "differs" : unproved ? "unproved" : reasons.length > 0 ? "partial" : "same",
    requests,
    tries: checks.length - recorded.length,
    otherCallers: new Set(checks.flatMap(({ line }) => line.caller ?? [])).size,
    rowsWritten: recorded.flatMap(({ old }) => Object.values(old.state).flatMap((kinds) => Object.values(kinds).flat()))
      .length,
    reasons,
    unreached,
    notCompared: [
      ...new Set(checks.flatMap(({ fresh = [] }) => [...fresh].map((at) => at.replace(/\[\d+\]/g, "[*]")))),
    ],
    notes: costlier
      ? [
          `${describe(costlier.line)} took ${costlier.next.queries} queries, where the old route made ${costlier.old.queries}.`,
        ]
      : [],
    differences: withoutRepeats(differences).slice(0, MAX_DIFFERENCES),
  };
}

/** What differs in a recorded request most likely does so in its tries too. */
function withoutRepeats(differences: readonly Difference[]): Difference[] {
  const seen = new Set<string>();
  return differences.filter((one) => {
    const isRepeat = seen.has(kindOf(one)) || seen.has(placesOf(one));
    seen.add(one.line.as ? kindOf(one) : placesOf(one));
    return !isRepeat;
  });
}

const placesOf = ({ findings }: Difference): string => String(findings.map(({ at }) => at));

/** Differences of one kind most likely have one cause. */
export function kindOf({ line, findings }: Difference): string {
  return `${line.caller ? "as another" : (line.as?.split(" ")[0] ?? "")} ${findings.map(({ at }) => at)}`;
}

function whyUnproved(route: string, checks: readonly Check[], { seesHandler }: Setting): string | undefined {
  const recorded = checks.filter(({ line }) => !line.as);
  if (recorded.length === 0) return "The recording has no request for it. Record one that it accepts.";
  for (const { line, verdict } of checks) {
    if (verdict.kind === "differs")
      return `${describe(line)} differed in one run, and not in another, at ${verdict.findings[0]?.at}. Look for a race.`;
  }
  const accepted = route === OTHER ? recorded : recorded.filter(({ line, old }) => isAccepted(line, old.outcome));
  if (accepted.length === 0) {
    const worked = recorded.find(({ line }) => line.response.status < 400);
    return worked
      ? (findDoubt(worked) ?? findLack(worked))
      : "The recording has only requests that it refused. Record one that it accepts.";
  }
  const compared = accepted.filter(({ verdict }) => verdict.kind === "same");
  if (compared.length === 0) return findDoubt(accepted[0] as Check);
  if (route === OTHER) return undefined;
  const handled = compared.filter(({ next }) => !seesHandler || next.handled.includes(route));
  if (handled.some(({ next }) => next.isAnsweredByNew)) return undefined;
  return handled.length === 0 && compared.some(({ next }) => next.isAnsweredByNew)
    ? "An earlier link answered each request, so its handler never ran. Record one that gets past its guards."
    : "The new route gave no answer, and left its requests to the old one. Return a response from it.";
}

function whyPartial(
  checks: readonly Check[],
  unreached: readonly Unreached[],
  { seesRows, missing }: Setting,
): string[] {
  const recorded = checks.filter(({ line }) => !line.as);
  const isUnseenWrite = !seesRows && recorded.some(({ line }) => !isRead(line.request.method));
  const reasons = [
    unreached.length > 0 && "Some of its own code never ran. Record a test that reaches it, or delete it if none can.",
    recorded.map(findLack).find(Boolean),
    checks.map(findDoubt).find(Boolean),
    isUnseenWrite && "It is a write, and what it stored was not seen. Give stores or state in setUp.",
    missing.length > 0 && `The review finds that it lacks ${missing.join(", ")}. Add that, or list it in reviewed.`,
  ];
  return reasons.filter((reason) => typeof reason === "string");
}

function findDoubt({ line, verdict }: Check): string | undefined {
  return verdict.kind === "skipped" ? `${describe(line)}: ${DOUBTS[verdict.reason] ?? verdict.reason}` : undefined;
}

/** What keeps a recorded request from being what it was. */
function findLack({ line, old }: Check): string | undefined {
  if (line.hasLostBody) return `${describe(line)} was saved without all of its body. Record it with ratpack-ts record.`;
  const departure = findDeparture(line, old.outcome);
  const advice = old.blocked[0]
    ? `The app was kept from ${old.blocked[0]}: use a stub, or --allow-host.`
    : line.rows
      ? "It needs something that is in no recorded store, such as a secret or a mock: give the same in setUp."
      : "Record with --store, or record the sign-in and the requests that make its data too.";
  return departure && `${describe(line)} ${departure}. ${advice}`;
}

function describe({ request: { method, url }, as }: Line): string {
  return `${method} ${url}${as ? `, ${as}` : ""}`;
}
