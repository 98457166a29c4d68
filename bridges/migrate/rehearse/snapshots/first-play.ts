// Plays the recording once against the old routes, to learn the rows that each request finds and the values that it must send.

import { isDeepStrictEqual } from "node:util";
import type { Response } from "../har.js";
import { Refusal } from "../refusal.js";
import { isCredential, isCsrfToken } from "../requests/callers.js";
import { CarryOver } from "../requests/carry-over.js";
import { findDeparture } from "../requests/course.js";
import type { Line } from "../requests/line.js";
import { oldSideLost, responseOf, type Turn } from "../run/player.js";
import { applyChanges, type Changes, changesBetween, labelOf, mergeChanges, type Tables } from "../stores/store.js";
import type { RehearseOptions } from "../trials.js";
import type { SnapshotPlayer } from "./snapshot-player.js";

/** A line in this rehearsal's values, and what came of it. */
export interface Played {
  readonly line: Line;
  readonly turn: Turn;
  /** The answer whose cookies and tokens the later snapshots know: the recorded one, or this play's. */
  readonly answer: Response;
}

export async function playFirst(
  player: SnapshotPlayer,
  recording: readonly Line[],
  { progress, secrets }: RehearseOptions,
): Promise<Played[]> {
  const [carryOver, played, now]: [CarryOver, Played[], number] = [new CarryOver(), [], Date.now()];
  let written: Changes = new Map();
  let hasOwnRows = false;
  progress.beginRun("the old routes", recording.length);
  for (const recorded of recording) {
    // A store that was recorded has the recorded rows. Any other has what this play has written.
    const isUnrecorded = (label: string): boolean => !recorded.rows?.labels.includes(label);
    const own = ofStores(written, isUnrecorded);
    hasOwnRows ||= own.size > 0;
    player.timeline.add(mergeChanges(own, recordedChanges(recorded, player)));

    let chosen: Omit<Played, "answer"> | undefined;
    for (const request of requestsFor(recorded, carryOver, hasOwnRows)) {
      const line = { ...recorded, request, time: recorded.time ?? now };
      secrets.noteBody(request);
      const turn = await player.play("old", line, { wantsRows: true });
      if (player.loss) throw oldSideLost(request, player.loss, secrets);
      const isOnCourse = !findDeparture(line, turn.outcome);
      if (isOnCourse || !chosen) chosen = { line, turn };
      if (isOnCourse) break;
    }
    const { line, turn } = chosen as Played;
    secrets.noteResponse(responseOf(turn));
    carryOver.learn(recorded, line.request, responseOf(turn));
    // What a limiter refused in the recording wrote nothing then.
    written = (recorded.response.status !== 429 && turn.rows?.changes) || new Map();
    if ([...written.keys()].some((name) => labelOf(name) === "sessions")) player.sessionLine ??= line;
    const isRecorded = recorded.rows && ofStores(written, isUnrecorded).size === 0;
    played.push({ line, turn, answer: isRecorded && !hasOwnRows ? recorded.response : responseOf(turn) });
    progress.advance();
  }
  player.timeline.add(written);
  return played;
}

/**
 * With recorded rows, a request's ids are right as they are. Its credentials are too, unless they live in a store that was not
 * recorded, such as sessions in memory. The likelier form comes first.
 */
function requestsFor({ request, rows }: Line, carryOver: CarryOver, hasOwnRows: boolean): Line["request"][] {
  if (!rows) return [carryOver.apply(request)];
  const carried = carryOver.apply(request, (field) => isCredential(field) || isCsrfToken(field));
  if (isDeepStrictEqual(carried, request)) return [request];
  return hasOwnRows ? [carried, request] : [request, carried];
}

function recordedChanges({ rows }: Line, { app, timeline }: SnapshotPlayer): Changes {
  if (!rows?.isWhole) return rows?.changes ?? new Map();
  const unknown = rows.labels.find((label) => !app.stores.has(label));
  if (unknown)
    throw new Refusal(`The recording has the rows of a store, "${unknown}", that setUp does not give in stores.`);
  const whole: Tables = new Map();
  applyChanges(whole, rows.changes);
  return changesBetween(
    ofStores(timeline.last, (label) => rows.labels.includes(label)),
    whole,
  );
}

function ofStores<Rows>(tables: Map<string, Rows>, isWanted: (label: string) => boolean): Map<string, Rows> {
  return new Map([...tables].filter(([name]) => isWanted(labelOf(name))));
}
