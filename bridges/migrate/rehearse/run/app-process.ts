// The command's end of the app's process.

import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { ignore, toDelay } from "../../../../lib/functions.js";
import { attempt } from "../../../../lib/http/errors/thrown.js";
import { Refusal } from "../refusal.js";
import type { Questions, Reply } from "./messages.js";

/** How much of the app's output is kept, to show if it ends. */
const KEPT_CHARACTERS = 2000;
/** How long the app's own exit handlers get. */
const EXIT_MS = 2000;

type Answer<Kind extends keyof Questions> = Awaited<ReturnType<Questions[Kind]>>;

/** The process has ended, or is stuck. */
export class ProcessLost extends Refusal {}

export class AppProcess {
  readonly #child: ChildProcess;
  readonly #exited: Promise<void>;
  #ending: string | undefined;
  #output = "";
  #questions = 0;

  /** `onLine` hears each line of the app's own output. */
  constructor(onLine: ((line: string) => void) | undefined) {
    // In a process group of its own, so that whatever it starts can be ended with it. It inherits Node's options, and so any loader.
    const detached = process.platform !== "win32";
    this.#child = fork(join(__dirname, "../app/main.js"), {
      detached,
      serialization: "advanced",
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    this.#exited = new Promise((resolve) => {
      const ended = (how: string): void => {
        this.#ending = how;
        resolve();
      };
      this.#child
        .on("exit", (code, signal) => ended(signal ?? `code ${code}`))
        .on("error", ({ message }) => this.#child.pid ?? ended(message));
    });
    for (const stream of [this.#child.stdout, this.#child.stderr]) {
      stream?.setEncoding("utf8").on("data", (text: string) => {
        this.#output = (this.#output + text).slice(-KEPT_CHARACTERS);
      });
      if (stream && onLine) createInterface({ input: stream }).on("line", onLine);
    }
  }

  /** Gives up after `ms`, or with the reason of `signal`. */
  async ask<Kind extends keyof Questions>(
    kind: Kind,
    argument: Parameters<Questions[Kind]>[0],
    ms: number,
    signal?: AbortSignal,
  ): Promise<Answer<Kind>> {
    signal?.throwIfAborted();
    const id = ++this.#questions;
    let resolve: (reply: Reply | string) => void = ignore;
    const promise = new Promise<Reply | string>((settle) => {
      resolve = settle;
    });
    const timer = setTimeout(
      resolve,
      toDelay(ms),
      `${kind === "setUp" ? kind : "The app"} took more than ${ms / 1000} seconds`,
    );
    // The app may send messages of its own, as for a process manager.
    const onMessage = (message: unknown): unknown => isReply(message) && message.id === id && resolve(message);
    const onEnd = (): void => resolve(`The app's process ended with ${this.#ending}`);
    this.#child.on("message", onMessage).on("exit", onEnd).send({ id, kind, argument }, ignore);
    signal?.addEventListener("abort", onEnd);
    if (this.#ending) onEnd();
    const reply = await promise;
    clearTimeout(timer);
    this.#child.off("message", onMessage).off("exit", onEnd);
    signal?.removeEventListener("abort", onEnd);
    signal?.throwIfAborted();
    if (typeof reply === "string")
      throw new ProcessLost(reply + (this.#output ? `. Its last output:\n${this.#output}` : ""));
    if ("failure" in reply) throw new Refusal(reply.failure);
    return reply.value as Answer<Kind>;
  }

  /** Resolves when it has gone, so that runs never overlap. */
  async stop({ atOnce = false } = {}): Promise<void> {
    const timer = setTimeout(() => this.#kill(), atOnce ? 0 : EXIT_MS);
    if (this.#child.connected && !atOnce) this.#child.disconnect();
    await this.#exited;
    clearTimeout(timer);
    this.#kill();
    for (const stream of [this.#child.stdout, this.#child.stderr]) stream?.destroy();
  }

  #kill(): void {
    attempt(() => process.kill(-(this.#child.pid as number), "SIGKILL"));
    this.#child.kill("SIGKILL");
  }
}

function isReply(message: unknown): message is Reply {
  return typeof message === "object" && message !== null && ("value" in message || "failure" in message);
}
