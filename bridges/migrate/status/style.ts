export const STYLE = `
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
