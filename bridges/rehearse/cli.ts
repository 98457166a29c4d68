#!/usr/bin/env node
// The package's command.
import { parseArgs } from "node:util";
import { readHars } from "./har.js";
import { printJson, printReport } from "./output/print.js";
import { Progress } from "./output/progress.js";
import { Secrets } from "./output/secrets.js";
import { record } from "./record/record.js";
import { Refusal } from "./refusal.js";
import { rehearse } from "./rehearse.js";

const HELP = `Proves moved routes against the old ones, writes too, before they answer anyone.

  ratpack-ts record <talk.har> -- <command...>
      Runs the command, and writes what its HTTP servers answered. The file holds passwords.

  ratpack-ts rehearse <rehearsal.mjs> <talk.har...> [options]
      Plays the recordings against the old routes and the new, and compares what a client
      gets and what is stored. Writes really happen, so use a test database.

      --route "POST /orders"   judge only this route; may be repeated
      --json                   print only JSON
      --verbose                show the app's own output, on stderr

rehearsal.mjs is called in a fresh process for each run, with "old" or "new":

  export default async function setUp(side) {
    await resetTestDatabase();
    const { app, move } = await import("./app.js");
    return { app, move, state: async () => ({ orders: await allOrders() }) };
  }

For TypeScript, give your loader to Node: NODE_OPTIONS="--import tsx".
rehearse exits with 0 if every route is the same, 1 if not, and 2 if it could not run.`;

const OPTIONS = {
  route: { type: "string", multiple: true },
  json: { type: "boolean" },
  verbose: { type: "boolean" },
  help: { type: "boolean", short: "h" },
} as const;

const [secrets, progress] = [new Secrets(), new Progress()];

async function main(args: string[]): Promise<number> {
  const dashes = args.includes("--") ? args.indexOf("--") : args.length;
  const { values, positionals } = parse(args.slice(0, dashes));
  const [name, first, ...rest] = positionals;
  if (values.help || name === "help") {
    console.log(HELP);
    return 0;
  }
  if (name === "record") {
    if (first && rest.length === 0 && args[dashes + 1]) return record(first, args.slice(dashes + 1));
    throw new Refusal("record takes a file, two dashes and a command: ratpack-ts record talk.har -- npm test");
  }
  if (name !== "rehearse")
    throw new Refusal(name ? `There is no command "${name}". Try --help.` : `Give a command.\n\n${HELP}`);
  if (!first || rest.length === 0)
    throw new Refusal("rehearse takes a module and recordings: ratpack-ts rehearse rehearsal.mjs talk.har");

  const options = { setUp: first, routes: values.route ?? [], isVerbose: values.verbose === true, progress, secrets };
  const report = await rehearse(readHars(rest), options);
  progress.clear();
  console.log(values.json ? printJson(report, secrets) : printReport(report, secrets));
  return report.routes.every(({ verdict }) => verdict === "same") ? 0 : 1;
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
    progress.clear();
    console.error(`ratpack-ts: ${secrets.hideInText(error instanceof Refusal ? error.message : String(error?.stack))}`);
    process.exitCode = 2;
  },
);
