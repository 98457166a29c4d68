// Runs a command, and writes what its servers answered as a HAR.
import { spawn } from "node:child_process";
import {
  accessSync,
  appendFileSync,
  constants,
  existsSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { constants as os, tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { FORMAT } from "../har.js";
import { readManifest } from "../manifest.js";
import { Refusal } from "../refusal.js";
import { kindOf } from "../stores/open.js";
import { toEntry } from "./entry.js";
import { type Notes, readNotes } from "./noted.js";
import type { Recording } from "./recorder.js";

/** Returns the command's exit code. If a signal ended the command, it ends this process too. */
export async function record(file: string, stores: readonly string[], command: readonly string[]): Promise<number> {
  checkTarget(file);
  // The command may change its folder.
  const addresses = stores.map((one) =>
    one === "auto" || kindOf(one) !== "sqlite" || one.includes(":") ? one : resolve(one),
  );
  const folder = mkdtempSync(join(tmpdir(), "ratpack-recording-"));
  const stopPassingOn: (() => void)[] = [];
  let ending: number | NodeJS.Signals;
  try {
    ending = await run(command, { folder, stores: addresses, from: resolve(file) }, stopPassingOn);
    const notes = await readNotes(folder);
    if (notes.requests.length > 0 || !existsSync(file)) await writeHar(file, notes);
    console.error(describe(file, notes));
    const lack = stores.length > 0 && notes.requests.length > 0 && whyRowsLack(notes);
    if (lack) console.error(`ratpack-ts: ${lack}`);
    if (lack && notes.labels.length === 0) ending ||= 2;
  } finally {
    rmSync(folder, { recursive: true, force: true });
    for (const stop of stopPassingOn) stop();
  }
  if (typeof ending === "number") return ending;
  process.kill(process.pid, ending);
  return 128 + os.signals[ending];
}

/** Only a recording is overwritten. */
function checkTarget(file: string): void {
  try {
    accessSync(dirname(resolve(file)), constants.W_OK);
    const stats = statSync(file, { throwIfNoEntry: false });
    if (stats?.isFile() === false) throw new Error("it is not a file");
    if (
      stats?.size &&
      !/^\ufeff?\s*\{\s*"log"\s*:\s*\{.{0,2000}"(?:entries|creator)"/s.test(
        String(readFileSync(file).subarray(0, 4000)),
      )
    )
      throw new Error("it is there already, and is no recording");
  } catch (error) {
    throw new Refusal(`${file} cannot be written: ${(error as Error).message}`);
  }
}

function describe(file: string, { requests: { length }, labels, processes }: Notes): string {
  const rows = labels.length > 0 ? `, with the rows of ${labels.join(" and ")}` : "";
  if (length > 0)
    return `Recorded ${length} request${length === 1 ? "" : "s"} in ${file}${rows}. It holds any passwords that were sent.`;
  const causes = [
    'A script that sets NODE_OPTIONS drops the recorder. Keep the old value in it: NODE_OPTIONS="$NODE_OPTIONS …".',
    "A server that was running already, or runs in a container, is not seen. Start it in the command.",
    ...(processes > 0 ? ["HTTP/2 is not recorded, nor are requests that are injected with no server."] : []),
  ];
  const what =
    processes > 0
      ? "No Node HTTP/1 server in the command answered a request"
      : "No Node process in the command loaded the recorder";
  return [`${what}, so ${file} has nothing new.`, ...causes].join("\n  ");
}

function whyRowsLack({ labels, failures }: Notes): string | undefined {
  if (failures.length > 0)
    return `The rows could not be read before ${failures.length} of the requests: ${failures[0]}`;
  return labels.length === 0
    ? "--store auto saw no connection to Postgres or MongoDB over TCP. Give the store's URL."
    : undefined;
}

function run(
  [program = "", ...args]: readonly string[],
  recording: Recording,
  stopPassingOn: (() => void)[],
): Promise<number | NodeJS.Signals> {
  const NODE_OPTIONS = `--require ${JSON.stringify(join(__dirname, "recorder.js"))} ${process.env.NODE_OPTIONS ?? ""}`;
  const env = { ...process.env, NODE_OPTIONS, RATPACK_RECORDING: JSON.stringify(recording) };
  // On Windows, npm and its like are scripts, which only a shell can start.
  const child = spawn(program, args, { env, stdio: "inherit", shell: process.platform === "win32" });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    // A terminal sends Ctrl-C to the command too, and many take a second one for an order to stop at once.
    const passOn = (): unknown => (signal === "SIGINT" && process.stdin.isTTY) || child.kill(signal);
    process.on(signal, passOn);
    stopPassingOn.push(() => process.off(signal, passOn));
  }
  return new Promise((ended, reject) => {
    child.on("error", (error) => reject(new Refusal(`${program} cannot be run: ${error.message}`)));
    child.on("exit", (code, signal) => ended(signal ?? code ?? 1));
  });
}

/** Writes beside the file and then renames, so that an earlier recording is never left half replaced. */
async function writeHar(file: string, { requests, labels }: Notes): Promise<void> {
  const { name, version } = readManifest();
  const own = labels.length > 0 ? { _ratpackFormat: FORMAT, _ratpackStores: labels } : { _ratpackFormat: 1 };
  const [start, end] = JSON.stringify({
    log: { version: "1.2", creator: { name, version }, ...own, entries: [0] },
  }).split("[0]");
  const draft = `${file}.${process.pid}.tmp`;
  writeFileSync(draft, `${start}[`, { mode: 0o600, flag: "wx" });
  for (const [at, noted] of requests.entries())
    appendFileSync(
      draft,
      `${at ? "," : ""}\n${JSON.stringify({ ...(await toEntry(noted)), _ratpackRows: noted.rows?.length ? noted.rows : undefined })}`,
    );
  appendFileSync(draft, `\n]${end}\n`);
  renameSync(draft, file);
}
