// Runs a command, and writes what its servers answered as a HAR.
import { spawn } from "node:child_process";
import {
  accessSync,
  appendFileSync,
  constants,
  createReadStream,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { constants as os, tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { attempt } from "../../../lib/errors/thrown.js";
import { FORMAT } from "../har.js";
import { Refusal } from "../refusal.js";
import { toEntry } from "./entry.js";
import type { Noted } from "./recorder.js";

/** Gives the command's exit code. If a signal ended the command, it ends this process too. */
export async function record(file: string, command: readonly string[]): Promise<number> {
  try {
    accessSync(dirname(resolve(file)), constants.W_OK);
    if (statSync(file, { throwIfNoEntry: false })?.isFile() === false) throw new Error("it is not a file");
  } catch (error) {
    throw new Refusal(`${file} cannot be written: ${(error as Error).message}`);
  }
  const folder = mkdtempSync(join(tmpdir(), "ratpack-recording-"));
  const stopPassingOn: (() => void)[] = [];
  let ending: number | NodeJS.Signals;
  try {
    ending = await run(command, folder, stopPassingOn);
    const exchanges = await readNoted(folder);
    if (exchanges.length > 0 || !existsSync(file)) await writeHar(file, exchanges);
    const none = `No Node HTTP/1 server in the command answered a request, so ${file} has nothing new.`;
    console.error(
      exchanges.length > 0
        ? `Recorded ${exchanges.length} request${exchanges.length === 1 ? "" : "s"} in ${file}. It holds any passwords that were sent.`
        : none,
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
    for (const stop of stopPassingOn) stop();
  }
  if (typeof ending === "number") return ending;
  process.kill(process.pid, ending);
  return 128 + os.signals[ending];
}

function run(
  [program = "", ...args]: readonly string[],
  folder: string,
  stopPassingOn: (() => void)[],
): Promise<number | NodeJS.Signals> {
  const NODE_OPTIONS = `--require ${JSON.stringify(join(__dirname, "recorder.js"))} ${process.env.NODE_OPTIONS ?? ""}`;
  const env = { ...process.env, NODE_OPTIONS, RATPACK_RECORDING: folder };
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

async function readNoted(folder: string): Promise<Noted[]> {
  const all = new Map<string, Noted>();
  for (const name of readdirSync(folder)) {
    for await (const line of createInterface({ input: createReadStream(join(folder, name)) })) {
      // A process that was killed may have left half a line.
      const noted: Noted | undefined = attempt(() => JSON.parse(line));
      if (noted) all.set(`${name} ${noted.order}`, noted);
    }
  }
  return [...all.values()].sort((a, b) => a.order - b.order);
}

/** Writes beside the file and then renames, so that an earlier recording is never left half replaced. */
async function writeHar(file: string, exchanges: readonly Noted[]): Promise<void> {
  const { name, version } = JSON.parse(readFileSync(join(__dirname, "../../../../package.json"), "utf8"));
  const [start, end] = JSON.stringify({
    log: { version: "1.2", creator: { name, version }, _ratpackFormat: FORMAT, entries: [0] },
  }).split("[0]");
  const draft = `${file}.${process.pid}.tmp`;
  writeFileSync(draft, `${start}[`, { mode: 0o600, flag: "wx" });
  for (const [at, noted] of exchanges.entries())
    appendFileSync(draft, `${at ? "," : ""}\n${JSON.stringify(await toEntry(noted))}`);
  appendFileSync(draft, `\n]${end}\n`);
  renameSync(draft, file);
}
