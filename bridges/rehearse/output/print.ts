// The report of a rehearsal, for a person and as JSON.
import { excerpts } from "../../compare/describe.js";
import type { Finding } from "../../compare/outcome.js";
import type { Report, RouteReport } from "../rehearse.js";
import type { Secrets } from "./secrets.js";

/** The rest of a request's mismatches are in the JSON. */
const MAX_ROWS = 6;
/** A longer pair of values goes on two lines. */
const MAX_COLUMN = 36;

const COLOURS = { same: 32, differs: 31, unproved: 33 };

export function printJson({ routes }: Report, secrets: Secrets): string {
  const rows = routes.map(({ route, verdict, requests, reason, differences }) => ({
    route,
    verdict,
    requests,
    reason: reason && hideInReason(reason, secrets),
    differences: differences.map(({ line: { request, as }, findings }) => ({
      method: request.method,
      url: secrets.hideInUrl(request.url),
      as: as && hideInReason(as, secrets),
      mismatches: findings
        .map((finding) => secrets.hideInFinding(finding))
        .map(({ at, legacy, ratpack }) => ({ at, legacy, ratpack })),
    })),
  }));
  return JSON.stringify({ routes: rows }, null, 2);
}

export function printReport({ routes, hasState }: Report, secrets: Secrets): string {
  const width = Math.max(...routes.map(({ route }) => route.length));
  const lines = routes.flatMap((report) => {
    const { route, verdict, requests, reason } = report;
    const details = [...(reason ? [hideInReason(reason, secrets)] : []), ...describeDifferences(report, secrets)];
    return [
      `${paint(verdict)}  ${route.padEnd(width)}  ${requests} request${requests === 1 ? "" : "s"}`,
      ...details.map((line) => `    ${toPrintable(line)}`),
    ];
  });
  const count = (wanted: string): number => routes.filter(({ verdict }) => verdict === wanted).length;
  const summary = `${count("same")} same, ${count("differs")} differ, ${count("unproved")} unproved.`;
  const scope = hasState ? "" : " Only responses were compared: give state in setUp to compare what is stored.";
  return [...lines, "", summary + scope].join("\n");
}

function describeDifferences({ differences }: RouteReport, secrets: Secrets): string[] {
  return differences.flatMap(({ line: { request, index, as = "as recorded" }, findings }) => {
    const more = findings.length > MAX_ROWS ? [`  and ${findings.length - MAX_ROWS} more`] : [];
    const title = `${request.method} ${secrets.hideInUrl(request.url)} (request ${index + 1}), ${hideInReason(as, secrets)}`;
    return [
      title,
      ...sideBySide(findings.slice(0, MAX_ROWS).map((finding) => secrets.hideInFinding(finding))),
      ...more,
    ];
  });
}

function sideBySide(findings: readonly Finding[]): string[] {
  const rows = findings.map((finding) => [finding.at, ...excerpts(finding)] as const);
  const atWidth = Math.max(...rows.map(([at]) => at.length));
  const oldWidth = Math.max(0, ...rows.map(([, was]) => was.length).filter((length) => length <= MAX_COLUMN));
  return rows.flatMap(([at, was, is]) => {
    const start = `  ${at.padEnd(atWidth)}  `;
    if (was === is) return `${start}differs in a part that is not shown: ${was}`;
    const isShort = was.length <= MAX_COLUMN && is.length <= MAX_COLUMN;
    return isShort
      ? `${start}old ${was.padEnd(oldWidth)}  new ${is}`
      : [`${start}old ${was}`, `${" ".repeat(start.length)}new ${is}`];
  });
}

/** A sentence may name URLs. */
function hideInReason(sentence: string, secrets: Secrets): string {
  return sentence.replace(/(?:https?:\/)?\/\S*[^\s:]/g, (url) => secrets.hideInUrl(url));
}

/** An app's text must not steer the terminal. */
function toPrintable(line: string): string {
  return line.replace(/\p{Cc}/gu, "\uFFFD");
}

function paint(verdict: RouteReport["verdict"]): string {
  const word = verdict.padEnd("unproved".length);
  return process.stdout.isTTY && process.stdout.hasColors() ? `\u001b[${COLOURS[verdict]}m${word}\u001b[0m` : word;
}
