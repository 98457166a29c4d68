import { lazily } from "../../../lib/functions.js";
import type { Side } from "../events.js";
import type { ReviewRow } from "../legacy/review.js";
import { countSkipped, type ReportRow } from "../report.js";
import { chanceOfBeingAlike } from "../rollback.js";
import { type RolledBack, showStage } from "../stages.js";

/** A reason for someone to look at a route. */
export interface Concern {
  /** From 0, which is the most urgent. */
  readonly rank: number;
  /** An alarm has affected clients. A warning only blocks the next stage. */
  readonly level: "alarm" | "warning";
  readonly text: string;
}

/** Far above the bar for a rollback: a person can weigh what is only likely. */
const MAX_CHANCE = 1 / 100;

/** A side that fails this often needs a look, even if the other is no better. */
const OFTEN = 1 / 10;
const MIN_FAILURES = 5;

const numbers = lazily(() => new Intl.NumberFormat("en"));
export const count = (number: number): string => numbers().format(number);

/** What is wrong with a route, the most urgent first. */
export function listConcerns(
  row: ReportRow,
  reviewed: ReviewRow | undefined,
  rolledBack: RolledBack | undefined,
): Concern[] {
  const { failed, refused, compared, differences } = row;
  const isWorse = (counts: ReportRow["failed"]): boolean =>
    chanceOfBeingAlike(
      { requests: row.ratpack, failed: counts.ratpack },
      { requests: row.legacy, failed: counts.legacy },
    ) < MAX_CHANCE;
  const isOften = (side: Side): boolean => failed[side] >= MIN_FAILURES && failed[side] >= row[side] * OFTEN;
  const isFailing = failed.ratpack > 0 && (failed.legacy === 0 || isWorse(failed) || isOften("ratpack"));
  const newFailures = `The new side has failed ${count(failed.ratpack)} of ${count(row.ratpack)} requests.`;
  const alarms = [
    row.stage !== "off" && isFailing && newFailures,
    row.stage !== "live" &&
      isOften("legacy") &&
      `The old side has failed ${count(failed.legacy)} of ${count(row.legacy)} requests.`,
    rolledBack &&
      `It turned itself off from ${showStage(rolledBack.share)} at ${rolledBack.at.toISOString().slice(11, 19)} UTC. The old side answers until it is given another stage.`,
    row.stage === "off" && isFailing && newFailures,
    isWorse(refused) && "The new side refuses more requests than the old.",
  ];
  const warnings = [
    differences > 0 && `${count(differences)} of ${count(compared)} shadows differed.`,
    Boolean(reviewed?.missing.length) && `The old route ran ${reviewed?.missing.join(", ")}, and the new one does not.`,
    compared === 0 && countSkipped(row) > 0 && `Every shadow was skipped: ${Object.keys(row.skipped).join(", ")}.`,
    ...(reviewed?.unsure ?? []),
  ];
  return [...alarms, ...warnings].flatMap((text, rank) =>
    text ? [{ rank, level: rank < alarms.length ? "alarm" : "warning", text } as const] : [],
  );
}
