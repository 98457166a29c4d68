#!/usr/bin/env node
// The package's command.
import { constants } from "node:os";
import { parseArgs } from "node:util";
import { readHar } from "./har.js";
import { readManifest } from "./manifest.js";
import { printJson, printReport, toShown } from "./output/print.js";
import { Progress } from "./output/progress.js";
import { RunSecrets } from "./output/secrets.js";
import { record } from "./record/record.js";
import { Refusal } from "./refusal.js";
import { rehearse } from "./rehearse.js";

const HELP = `Proves moved routes against the old ones, writes too, before they answer anyone.

  ratpack-ts record <tests.har> [--store <url>] -- <command...>
      Runs the command, and writes what its HTTP servers answered. The file holds passwords.

      --store <url>            also note this database's rows before each request; may be repeated
      --store auto             the same for the Postgres or MongoDB that the command connects to

  ratpack-ts rehearse <rehearsal.mjs> <tests.har...> [options]
      Plays the recordings against the old routes and the new, and compares what a client
      gets and what is stored. Rows are overwritten and then put back, so use a test database.

      --route "POST /orders"   judge only this route; may be repeated
      --allow-partial          exit with 0 for partial too
      --allow-host <host>      let the app connect to this host; may be repeated
      --skip faults            do not make writes and stubs fail
      --json                   print only JSON
      --reveal                 show credentials
      --verbose                show the app's own output, on stderr

  ratpack-ts --version

rehearsal.mjs is called in a process of its own:

  export default async function setUp(side, { stub }) {
    const { app, move, mailer } = await import("./app.js");
    mailer.sendMail = stub("mail");
    return { app, move, stores: [process.env.DATABASE_URL] };
  }

For TypeScript, give your loader to Node: NODE_OPTIONS="--import tsx".
rehearse exits with 0 if every route is the same, 1 if not, and 2 if it could not run.`;

const OPTIONS = {
  store: { type: "string", multiple: true },
  route: { type: "string", multiple: true },
  "allow-partial": { type: "boolean" },
  "allow-host": { type: "string", multiple: true },
  skip: { type: "string" },
  json: { type: "boolean" },
  reveal: { type: "boolean" },
  verbose: { type: "boolean" },
  version: { type: "boolean" },
  help: { type: "boolean", short: "h" },
} as const;

type Values = ReturnType<typeof parse>["values"];

const [secrets, progress, interruption] = [new RunSecrets(), new Progress(), new AbortController()];

async function main(args: string[]): Promise<number> {
  const dashes = args.includes("--") ? args.indexOf("--") : args.length;
  const { values, positionals } = parse(args.slice(0, dashes));
  const [name, first, ...rest] = positionals;
  if (values.help || values.version || name === "help") {
    console.log(values.version ? readManifest().version : HELP);
    return 0;
  }
  if (name !== "record" && name !== "rehearse")
    throw new Refusal(name ? `There is no command "${name}". Try --help.` : `Give a command.\n\n${HELP}`);
  const misplaced = Object.keys(values).find((option) => (option === "store") !== (name === "record"));
  if (misplaced) throw new Refusal(`--${misplaced} is not an option of ${name}. Try --help.`);
  if (name === "record") {
    if (first && rest.length === 0 && args[dashes + 1])
      return record(first, values.store ?? [], args.slice(dashes + 1));
    throw new Refusal("record takes a file, two dashes and a command: ratpack-ts record tests.har -- npm test");
  }
  if (!first || rest.length === 0)
    throw new Refusal("rehearse takes a module and recordings: ratpack-ts rehearse rehearsal.mjs tests.har");
  return runRehearsal(first, rest, values);
}

async function runRehearsal(setUp: string, files: readonly string[], values: Values): Promise<number> {
  if (values.skip !== undefined && values.skip !== "faults") throw new Refusal('--skip takes only "faults".');
  // The rehearsal ends by itself, once it has put the rows back.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => interruption.abort(signal));
  const notes: string[] = [];
  const options = {
    setUp,
    routes: values.route ?? [],
    allowedHosts: values["allow-host"] ?? [],
    skipsFaults: values.skip === "faults",
    isVerbose: values.verbose === true,
    progress,
    secrets,
    signal: interruption.signal,
    note: (text: string) => void notes.push(text),
  };
  try {
    const reports = toShown(await rehearse(files.map(readHar), options), values.reveal ? undefined : secrets);
    progress.clear();
    console.log(
      values.json ? printJson(reports) : [printReport(reports, values.reveal === true), ...notes.splice(0)].join("\n"),
    );
    return reports.every(({ verdict }) => verdict === "same" || (verdict === "partial" && values["allow-partial"]))
      ? 0
      : 1;
  } finally {
    progress.clear();
    for (const note of notes) console.error(note);
  }
}

function parse(args: string[]): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new Refusal(`${(error as Error).message.split(". ")[0]}. Try --help.`);
  }
}

main(process.argv.slice(2)).then(
  (code) => {
    process.exitCode = code;
  },
  (error) => {
    if (error === interruption.signal.reason) process.exit(128 + constants.signals[error as NodeJS.Signals]);
    console.error(`ratpack-ts: ${secrets.hideInText(error instanceof Refusal ? error.message : String(error?.stack))}`);
    process.exitCode = 2;
  },
);
