// Why a route that showed no difference is still not proved, and what to do about it.
import type { Line } from "./conversation/script.js";
import type { Turn } from "./run/play.js";
import type { Result, Trial } from "./trial.js";

const DOUBTS: Record<string, string> = {
  "no answer": "Neither side answered it in time, or without a crash.",
  "large body": "Its body is too large to compare.",
  "unsteady answer":
    "Two runs of the old route differ by more than ids and times. Make the test data the same for each run, or add the field to ignore.",
};

/** `places` are those of the route's requests in the script. Requests that `haveNoRoute` may all be misses. */
export function whyUnproved(
  haveNoRoute: boolean,
  places: readonly number[],
  { script, old }: Trial,
  { run, verdicts }: Result,
): string | undefined {
  const [first] = places;
  if (first === undefined) return "The recording has no request for it. Record one that it accepts.";
  for (const at of places) {
    const verdict = verdicts[at];
    if (verdict?.kind === "skipped")
      return `${describe(script[at] as Line)}: ${DOUBTS[verdict.reason] ?? verdict.reason}`;
    if (verdict?.kind !== "same") return `${describe(script[at] as Line)} differed in one run, and not in another.`;
  }
  if (haveNoRoute) return undefined;
  const accepted = places.filter((at) => old.turns[at]?.isAccepted);
  if (accepted.length > 0) {
    const hasAnswered = accepted.some((at) => run.turns[at]?.isAnsweredByNew);
    return hasAnswered
      ? undefined
      : "The new route gave no answer, and left its requests to the old one. Return a response from it.";
  }
  const worked = places.find((at) => (script[at] as Line).response.status < 400);
  if (worked === undefined) return "The recording has only requests that it refused. Record one that it accepts.";
  const line = script[worked] as Line;
  const { outcome } = old.turns[worked] as Turn;
  const place = outcome.headers.hasHeader("location") ? ` to ${outcome.headers.getHeader("location")}` : "";
  const got = outcome.kind === "response" ? `${outcome.status}${place}` : "no answer";
  const advice = "Record the sign-in and the requests that make its data too, or have setUp make that data.";
  return `${describe(line)} got ${line.response.status} in the recording, and ${got} from the old route now. ${advice}`;
}

function describe({ request: { method, url } }: Line): string {
  return `${method} ${url}`;
}
