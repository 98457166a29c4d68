// The command's end of one run's process.
import { type ChildProcess, fork } from "node:child_process";
import { constants } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { attempt } from "../../../lib/errors/thrown.js";
import { ignore } from "../../../lib/functions/ignore.js";
import { Refusal } from "../refusal.js";
import type { Question, Reply } from "./messages.js";

/** How much of the app's output is kept, to show if it ends. */
const KEPT_CHARACTERS = 2000;
/** How long the app's own exit handlers get. */
const EXIT_MS = 2000;

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** The process has ended, or is stuck. */
export class ProcessLost extends Refusal {}

export class AppProcess {
  readonly #child: ChildProcess;
  readonly #exited: Promise<string>;
  #output = "";

  /** `onLine` hears each line of the app's own output. */
  constructor(onLine: ((line: string) => void) | undefined) {
    // In a process group of its own, so that whatever it starts can be ended with it. It inherits Node's options, and so any loader.
    const detached = process.platform !== "win32";
    this.#child = fork(join(__dirname, "child.js"), {
      detached,
      serialization: "advanced",
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    this.#exited = new Promise((resolve) => {
      this.#child
        .on("exit", (code, signal) => resolve(signal ?? `code ${code}`))
        .on("error", ({ message }) => this.#child.pid ?? resolve(message));
    });
    for (const stream of [this.#child.stdout, this.#child.stderr]) {
      stream?.setEncoding("utf8").on("data", (text: string) => {
        this.#output = (this.#output + text).slice(-KEPT_CHARACTERS);
      });
      if (stream && onLine) createInterface({ input: stream }).on("line", onLine);
    }
    for (const signal of SIGNALS) process.on(signal, this.#interrupted);
  }

  /** `what` names the work, for the message if it takes longer than `ms`. */
  async ask<Value>(question: Question, what: string, ms: number): Promise<Value> {
    let timer: NodeJS.Timeout | undefined;
    const replied = new Promise<Reply | string>((resolve) => {
      timer = setTimeout(resolve, Math.min(ms, 2 ** 31 - 1), `${what} took more than ${ms / 1000} seconds`);
      // The app may send messages of its own, as for a process manager.
      this.#child.on("message", (message) => isReply(message) && resolve(message));
      this.#child.send(question, ignore);
    });
    const reply = await Promise.race([replied, this.#exited.then((how) => `The app's process ended with ${how}`)]);
    clearTimeout(timer);
    this.#child.removeAllListeners("message");
    if (typeof reply === "string")
      throw new ProcessLost(reply + (this.#output ? `. Its last output:\n${this.#output}` : ""));
    if ("failure" in reply) throw new Refusal(reply.failure);
    return reply.value as Value;
  }

  /** Resolves when it has gone, so that runs never overlap. */
  async stop(): Promise<void> {
    const timer = setTimeout(() => this.#kill(), EXIT_MS);
    if (this.#child.connected) this.#child.disconnect();
    await this.#exited;
    clearTimeout(timer);
    this.#kill();
    for (const stream of [this.#child.stdout, this.#child.stderr]) stream?.destroy();
    for (const signal of SIGNALS) process.off(signal, this.#interrupted);
  }

  #kill(): void {
    attempt(() => process.kill(-(this.#child.pid as number), "SIGKILL"));
    this.#child.kill("SIGKILL");
  }

  readonly #interrupted = this.#exitAt.bind(this);

  #exitAt(signal: NodeJS.Signals): void {
    this.#kill();
    process.exit(128 + constants.signals[signal]);
  }
}

function isReply(message: unknown): message is Reply {
  return typeof message === "object" && message !== null && ("value" in message || "failure" in message);
}
