// Whether a request fared in a run as it did in the recording.
import { attempt } from "../../../../lib/http/errors/thrown.js";
import type { Outcome } from "../../compare/outcome.js";
import type { Recorded, Response } from "../har.js";
import { looksGenerated } from "./issued.js";

type Head = Pick<Response, "status" | "headers">;

/** The fields by which an answer with a 200 tells of a refusal, or of work that is not done. */
const OUTCOME_FIELD = /^(?:status|state|ok|success|done)$/i;
const SHAPE_DEPTH = 2;

/** Whether it was answered below 400, and as in the recording. A redirect must go to the same place. */
export function isAccepted({ response, hasLostBody }: Recorded, got: Outcome): boolean {
  return got.kind === "response" && got.status < 400 && !hasLostBody && haveSameHead(response, got);
}

/** Says how the answer departs from the recorded one, if it does. A run gets past rate limits, so any answer suits a 429. */
export function findDeparture({ response }: Recorded, got: Outcome): string | undefined {
  if (response.status === 429) return undefined;
  if (got.kind === "error" || !haveSameHead(response, got))
    return `got ${describe(response)} in the recording, and ${got.kind === "error" ? "no answer" : describe(got)} from the old route now`;
  const [was, is] = [response.body, got.body].map((body) => attempt(() => toShape(JSON.parse(String(body)), 0)));
  const hasOtherShape = response.status < 300 && was !== undefined && got.body !== "too large" && was !== is;
  return hasOtherShape ? "got JSON of one shape in the recording, and of another from the old route now" : undefined;
}

/** Without the host, the query and any ids. */
export function toPlace({ headers }: Pick<Response, "headers">): string {
  const path = String(headers.getHeader("location") ?? "").replace(/^(?:https?:)?\/\/[^/]*|[?#].*/gs, "");
  return path.split("/").map(blur).join("/");
}

function haveSameHead(recorded: Head, got: Head): boolean {
  // A browser had the page in its cache, which a run does not have.
  if (recorded.status === 304) return got.status === 200 || got.status === 304;
  return got.status === recorded.status && (got.status < 300 || toPlace(got) === toPlace(recorded));
}

function describe({ status, headers }: Head): string {
  return status >= 300 && headers.hasHeader("location")
    ? `${status} to ${headers.getHeader("location")}`
    : String(status);
}

function toShape(value: unknown, depth: number): string {
  if (Array.isArray(value)) return value.length > 0 ? "[…]" : "[]";
  if (typeof value !== "object" || value === null) return "";
  if (depth === SHAPE_DEPTH) return "{…}";
  const fields = Object.entries(value).map(
    ([key, item]) =>
      `${blur(key)}:${OUTCOME_FIELD.test(key) && typeof item !== "object" ? item : toShape(item, depth + 1)}`,
  );
  return `{${[...new Set(fields)].sort()}}`;
}

function blur(word: string): string {
  return /\d/.test(word) || (looksGenerated(word) && !/^[a-z_-]+$/.test(word)) ? "#" : word;
}
