// The status page's markup. `html` escapes every value.
import { hostname } from "node:os";
import { type Html, html } from "../../../lib/index.js";
import type { Side } from "../events.js";
import type { ReviewRow } from "../legacy/review.js";
import { countSkipped, type ReportRow } from "../report.js";
import { type RolledBack, showStage } from "../stages.js";
import { type Concern, count, listConcerns } from "./concerns.js";

interface Status {
  readonly report: readonly ReportRow[];
  readonly review: readonly ReviewRow[] | null;
  readonly differences: readonly string[];
}

type Route = ReportRow & { readonly concerns: readonly Concern[] };

/** A longer list of routes starts folded. */
const MAX_UNFOLDED = 25;

const STYLE = `
:root { color-scheme: light dark; --page: #fff; --text: #1b1f24; --soft: #59636e; --line: #d8dee4; --track: #e9edf1;
  --new: #0b62d6; --alarm: #c0202c; --warning: #8a5a00; --well: #1a7335 }
@media (prefers-color-scheme: dark) {
  :root { --page: #10141a; --text: #e6ebf1; --soft: #9aa5b1; --line: #303843; --track: #242c36;
    --new: #5aa2ff; --alarm: #ff8a85; --warning: #e3b341; --well: #5fd47a }
}
body { max-width: 62rem; margin: 0 auto; padding: 1.5rem 1rem; font: 15px/1.45 system-ui, sans-serif;
  background: var(--page); color: var(--text); overflow-wrap: anywhere }
h1 { margin: 0 0 .6rem; font-size: 1.6rem; line-height: 1.2 }
p { margin: .25rem 0 0 }
code { font: .92em ui-monospace, monospace }
b { padding: .1em .6em; border-radius: 1em; background: var(--track); font-size: .82em; white-space: nowrap }
small, footer, header p, thead { color: var(--soft); font-weight: 400 }
footer { margin-top: 2rem; font-size: .85em }
progress { display: block; width: 100%; height: 1rem; border: 0; border-radius: .5rem; overflow: hidden;
  appearance: none; background: var(--track) }
::-webkit-progress-bar { background: var(--track) }
::-webkit-progress-value { background: var(--new) }
::-moz-progress-bar { background: var(--new) }
summary { margin: 1.4rem 0 .3rem; font-size: 1.1rem; font-weight: 600; cursor: pointer }
table { width: 100%; border-collapse: collapse; table-layout: fixed; font-variant-numeric: tabular-nums }
tr, li { border-top: 1px solid var(--line) }
thead tr { border: 0; font-size: .85em }
th, td { padding: .45rem .7rem; font-weight: 400; text-align: right; vertical-align: top }
th:first-child { width: 52%; text-align: left }
td small { display: block }
ul { margin: 0; padding: 0; list-style: none }
li { padding: .45rem .7rem }
tr.alarm { box-shadow: inset 4px 0 var(--alarm) }
tr.warning { box-shadow: inset 4px 0 var(--warning) }
p.alarm, .failed { color: var(--alarm) }
p.warning, .differed { color: var(--warning) }
.well { margin-top: 1.4rem; color: var(--well); font-size: 1.1rem; font-weight: 600 }
@media (max-width: 40rem) {
  thead { display: none }
  table, tbody { display: block }
  tr { display: grid; grid-template-columns: repeat(3, 1fr) }
  th:first-child { grid-column: 1 / -1; width: auto; padding-bottom: 0 }
  td { padding-right: 0; text-align: left }
  td::before { content: attr(data-title); display: block; color: var(--soft); font-size: .8em }
}
`;

export function renderPage({ report, review, differences }: Status, rolledBack: ReadonlyMap<string, RolledBack>): Html {
  const reviewed = new Map(review?.map((row) => [row.route, row]));
  const routes = report.map((row) => ({
    ...row,
    concerns: listConcerns(row, reviewed.get(row.route), rolledBack.get(row.route)),
  }));
  const names = new Set(report.map(({ route }) => route));
  const strays = review?.filter(({ route }) => !names.has(route)) ?? [];
  const urgency = ({ concerns }: Route): number => concerns[0]?.rank ?? 0;
  const troubled = routes.filter(({ concerns }) => concerns.length > 0).sort((a, b) => urgency(a) - urgency(b));
  const calm = routes.filter(({ concerns }) => concerns.length === 0);
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${troubled.length > 0 && `(${troubled.length}) `}Migration</title>
<style>${html.raw(STYLE)}</style>
${renderSummary(report)}
${strays.map(({ route, unsure }) => html`<p class="warning"><code>${route}</code> ${unsure?.join(" ")}</p>`)}
${troubled.length + strays.length === 0 && html`<p class="well">No route needs attention.</p>`}
${renderRoutes("Need attention", troubled.slice(0, MAX_UNFOLDED))}
${differences.length > 0 && renderDifferences(differences)}
${renderRoutes("More that need attention", troubled.slice(MAX_UNFOLDED), false)}
${renderRoutes(
  "Other new routes",
  calm.filter(({ stage }) => stage !== "unmoved"),
)}
${renderRoutes(
  "Not yet moved",
  calm.filter(({ stage }) => stage === "unmoved"),
)}
<footer>Each side shows its requests. Failed is a 5xx or broken off, and refused a 4xx. A shadow is a copy of a request that
the new side ran unseen. Process ${process.pid} on ${hostname()} alone, from its start until ${new Date().toUTCString()}.
${review === null && "There is no review, since the migration was not given the old app as legacy."}</footer>
</html>`;
}

function renderSummary(report: readonly ReportRow[]): Html {
  const total = (side: Side): number => report.reduce((sum, row) => sum + row[side], 0);
  const [moved, all] = [total("ratpack"), total("ratpack") + total("legacy")];
  const live = report.filter(({ stage }) => stage === "live" || stage === 1).length;
  const routes = report.filter(({ route }) => !/\((?:no route|other)\)$/.test(route)).length;
  return html`<header>
<h1>${all === 0 ? "No requests yet" : `${percent(moved, all)} of requests went to new routes`}</h1>
<progress max="${all || 1}" value="${moved}" aria-label="Requests that new routes answered"></progress>
<p>${count(moved)} of ${count(all)} requests · ${count(live)} of ${count(routes)} routes live · this process, since it started</p>
</header>`;
}

function renderRoutes(title: string, routes: readonly Route[], isOpen = routes.length <= MAX_UNFOLDED): Html | false {
  if (routes.length === 0) return false;
  return html`<details${isOpen && " open"}><summary>${title} <small>${count(routes.length)}</small></summary>
<table>
<thead><tr><th>Route<th>Old side<th>New side<th>Shadows</thead>
${routes.map(renderRoute)}
</table></details>`;
}

function renderRoute(row: Route): Html {
  const [worst] = row.concerns;
  return html`<tr class="${worst?.level}">
<th scope="row"><code>${row.route}</code> <b>${showStage(row.stage)}</b>
${row.concerns.map(({ level, text }) => html`<p class="${level}">${text}</p>`)}
<td data-title="Old side">${renderSide(row, "legacy")}
<td data-title="New side">${renderSide(row, "ratpack")}
<td data-title="Shadows">${renderShadows(row)}
`;
}

function renderSide(row: ReportRow, side: Side): Html {
  if (row[side] === 0) return html`–`;
  const part = (kind: "failed" | "refused"): Html | false =>
    row[kind][side] > 0 && html`<small class="${kind}">${percent(row[kind][side], row[side])} ${kind}</small>`;
  return html`${count(row[side])}${part("failed")}${part("refused")}`;
}

function renderShadows(row: ReportRow): Html {
  if (row.compared + countSkipped(row) === 0) return html`–`;
  const skips = Object.entries(row.skipped).map(
    ([reason, times]) => html`<small>${count(times)} skipped: ${reason}</small>`,
  );
  const differed = row.differences > 0 && html`<small class="differed">${count(row.differences)} differed</small>`;
  return html`${count(row.compared - row.differences)} same${differed}${skips}`;
}

/** The newest first, and each once. */
function renderDifferences(messages: readonly string[]): Html {
  const times = new Map<string, number>();
  for (const message of [...messages].reverse()) times.set(message, (times.get(message) ?? 0) + 1);
  const items = [...times].map(
    ([message, seen]) => html`<li><code>${message}</code>${seen > 1 && html` <b>${seen} times</b>`}`,
  );
  return html`<details open><summary>Latest differences</summary><ul>${items}</ul></details>`;
}

/** Never rounds some to none, or most to all. */
function percent(part: number, whole: number): string {
  const exact = (part / whole) * 100;
  if (exact > 0 && exact < 0.1) return "<0.1%";
  if (exact > 99.9 && exact < 100) return ">99.9%";
  return `${+exact.toFixed(1)}%`;
}
