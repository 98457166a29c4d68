// The report of a rehearsal, for a person and as JSON.
import { excerpts } from "../../compare/describe.js";
import { isNumber } from "../../compare/exact-json.js";
import type { Finding } from "../../compare/outcome.js";
import type { Secrets } from "../../compare/secrets.js";
import type { RouteReport } from "../verdicts/verdicts.js";

/** The rest of a request's mismatches, or of a route's lines, are in the JSON. */
const MAX_ROWS = 6;
/** A longer pair of values goes on two lines. */
const MAX_COLUMN = 36;

const COLOURS = { same: 32, differs: 31, partial: 33, unproved: 33 };

/** The reports with values that JSON can hold, and without credentials if `secrets` is given. */
export function toShown(reports: readonly RouteReport[], secrets: Secrets | undefined): RouteReport[] {
  // A sentence may name URLs.
  const inSentence = (text: string): string =>
    secrets?.hideInText(text.replace(/(?:https?:\/)?\/\S*[^\s:,]/g, (url) => secrets.hideInUrl(url))) ?? text;
  const inFinding = (finding: Finding): Finding => {
    const plain = { ...finding, legacy: toPlain(finding.legacy), ratpack: toPlain(finding.ratpack) };
    return secrets?.hideInFinding(plain) ?? plain;
  };
  return reports.map((report) => ({
    ...report,
    reasons: report.reasons.map(inSentence),
    notes: report.notes.map(inSentence),
    notCompared: report.notCompared.map(inSentence),
    differences: report.differences.map(({ line, findings }) => ({
      line: {
        ...line,
        request: { ...line.request, url: secrets?.hideInUrl(line.request.url) ?? line.request.url },
        ...(line.as && { as: inSentence(line.as) }),
      },
      findings: findings.map(inFinding),
    })),
  }));
}

export function printJson(reports: readonly RouteReport[]): string {
  const routes = reports.map(({ reasons, differences, ...report }) => ({
    ...report,
    reason: reasons.join(" ") || undefined,
    differences: differences.map(
      ({
        line: {
          request: { method, url },
          as,
        },
        findings,
      }) => ({
        method,
        url,
        as,
        mismatches: findings.map(({ at, legacy, ratpack }) => ({ at, legacy, ratpack })),
      }),
    ),
  }));
  return JSON.stringify({ routes }, null, 2);
}

export function printReport(reports: readonly RouteReport[], showsSecrets: boolean): string {
  const width = Math.max(...reports.map(({ route }) => route.length));
  const lines = reports.flatMap((report) => [
    `${paint(report.verdict)}  ${report.route.padEnd(width)}  ${describeBasis(report)}`,
    ...describeDetails(report, showsSecrets).map((line) => `    ${toPrintable(line)}`),
  ]);
  const count = (wanted: string): number => reports.filter(({ verdict }) => verdict === wanted).length;
  return [
    ...lines,
    "",
    `${count("same")} same, ${count("differs")} differ, ${count("partial")} partial, ${count("unproved")} unproved.`,
  ].join("\n");
}

function describeBasis({ requests, tries, otherCallers, rowsWritten }: RouteReport): string {
  const counted = (count: number, one: string, many: string): string => `${count} ${count === 1 ? one : many}`;
  const more = [
    counted(tries, "try", "tries"),
    counted(otherCallers, "other caller", "other callers"),
    counted(rowsWritten, "row written", "rows written"),
  ];
  return [counted(requests, "request", "requests"), ...more.filter((text) => !text.startsWith("0 "))].join(", ");
}

function describeDetails(
  { reasons, unreached, notCompared, notes, differences }: RouteReport,
  showsSecrets: boolean,
): string[] {
  const andMore = ({ length }: readonly unknown[]): string[] =>
    length > MAX_ROWS ? [`  and ${length - MAX_ROWS} more`] : [];
  const [first, ...otherReasons] = reasons;
  const files = [...new Set(unreached.map(({ file }) => file))];
  return [
    ...(first ? [first] : []),
    ...files.map(
      (name) => `  ${name}:${unreached.flatMap(({ file, line }) => (file === name ? line : [])).join(", ")}`,
    ),
    ...otherReasons,
    ...differences.flatMap(({ line: { request, index, as = "as recorded" }, findings }) => [
      `${request.method} ${request.url} (request ${index + 1}), ${as}`,
      ...sideBySide(findings.slice(0, MAX_ROWS), showsSecrets),
      ...andMore(findings),
    ]),
    ...(notCompared.length > 0
      ? [`Fresh, so not compared: ${notCompared.slice(0, MAX_ROWS).join(", ")}${andMore(notCompared).join().slice(1)}`]
      : []),
    ...notes,
  ];
}

function toPlain(value: unknown): unknown {
  if (value instanceof Error) return value.message;
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  const text = JSON.stringify(value, (_key, item) =>
    isNumber(item) && typeof item !== "number" ? String(item) : item,
  );
  return text === undefined ? undefined : JSON.parse(text);
}

function sideBySide(findings: readonly Finding[], showsSecrets: boolean): string[] {
  const rows = findings.map((finding) => [finding.at, ...excerpts(finding, showsSecrets)] as const);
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

/** An app's text must not steer the terminal. */
function toPrintable(line: string): string {
  return line.replace(/\p{Cc}/gu, "\uFFFD");
}

function paint(verdict: RouteReport["verdict"]): string {
  const word = verdict.padEnd("unproved".length);
  return process.stdout.isTTY && process.stdout.hasColors() ? `\u001b[${COLOURS[verdict]}m${word}\u001b[0m` : word;
}
