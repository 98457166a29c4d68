// Tells when a request's work is over. That may be after its response, as for a write that is not awaited.
import { createHook, executionAsyncResource } from "node:async_hooks";
import crypto from "node:crypto";
import { syncBuiltinESMExports } from "node:module";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { callingScript, isOfService, toUrl } from "./origin.js";

/** Node's private fields: a timer's delay, whether it repeats, and whether it has fired or was cleared. */
type Timer = NodeJS.Timeout & { _idleTimeout: number; _repeat: unknown; _destroyed: boolean };

/** The delay of a timer that was cleared, which one may do to itself as it runs. */
const CLEARED = -1;
/** A package's longer timer is taken for a timeout, and not waited for. */
const MAX_DELAY_MS = 250;
/** The service's own timers are made to fire early, up to this delay. A longer one most likely makes something expire. */
const MAX_EARLY_DELAY_MS = 5000;
/** An interval, or a timer that sets itself again, may never end. */
const MAX_EARLY_TIMERS = 10;
/** Enough frames to get past Node's own, from the hook to the caller of `setTimeout`. */
const STACK_DEPTH = 12;
const MAX_WAIT_MS = 2000;
/** A new connection's handshake has pauses that cannot be seen. */
const HANDSHAKE_MS = 30;
/** The work of native addons, which Node does not list. */
const NATIVE_WORK = /^(?:sqlite3|bcrypt|argon2)/i;
const LISTED_WORK = /^(?:FSReq|GetAddrInfo|Connect|Immediate)/;

export class Activity {
  #timers: Timer[] = [];
  /** The timers that are to fire early, in the order of `due`: the milliseconds that each would have waited in all. */
  #delayed: { timer: Timer; due: number }[] = [];
  /** The `due` of the last one that fired. */
  #lastDue = 0;
  #leavesTimers = false;
  /** All that the request has set, also those that have fired. */
  #ofRequest = new WeakSet<Timer>();
  readonly #jobs = new Set<unknown>();
  #connectedAt = 0;
  #isOwnTimer = false;
  readonly #noteResource = (id: number, type: string, _trigger: number, resource: object): void => {
    if (type === "Timeout" && !this.#isOwnTimer) this.#noteTimer(resource as Timer);
    else if (type === "TCPCONNECTWRAP") this.#connectedAt = performance.now();
    else if (type !== "PROMISE" && NATIVE_WORK.test(type)) this.#jobs.add(id);
  };
  readonly #hook = createHook({ init: this.#noteResource, after: (id) => this.#jobs.delete(id) });

  /** Make it before the app is loaded. */
  constructor() {
    for (const name of ["scrypt", "pbkdf2"] as const) {
      const derive = crypto[name];
      Reflect.set(crypto, name, (...args: unknown[]): void => {
        const done = args.at(-1) as (...results: unknown[]) => void;
        const ended = (...results: unknown[]): void => {
          this.#jobs.delete(args);
          done(...results);
        };
        Reflect.apply(derive, crypto, typeof done === "function" ? args.with(-1, ended) : args);
        this.#jobs.add(args);
      });
    }
    syncBuiltinESMExports();
  }

  /** With `leavesTimers`, this request's timers fire early only once the next request is over. */
  start(leavesTimers: boolean): void {
    this.#timers = [];
    if (!this.#leavesTimers) this.#delayed = [];
    this.#leavesTimers = leavesTimers;
    this.#ofRequest = new WeakSet();
    this.#jobs.clear();
    this.#hook.enable();
  }

  /** Resolves when nothing has been under way for two turns of the event loop, and no delayed work is left. */
  async settle(isQuerying: () => boolean): Promise<void> {
    const deadline = performance.now() + MAX_WAIT_MS;
    await this.#untilQuiet(isQuerying, deadline);
    for (let fired = 0; fired < MAX_EARLY_TIMERS && performance.now() < deadline && this.#fireEarly(); fired++) {
      await this.#pause();
      await this.#untilQuiet(isQuerying, deadline);
    }
  }

  stop(): void {
    this.#hook.disable();
  }

  async #untilQuiet(isQuerying: () => boolean, deadline: number): Promise<void> {
    for (let quiet = 0; quiet < 2 && performance.now() < deadline; ) {
      await (quiet < 0 ? this.#pause() : nextTurn());
      quiet = isQuerying() || this.#isBusy() ? -1 : quiet + 1;
    }
  }

  /** A timer from before the request that sets itself again is an interval, and never ends. MongoDB's pool has one. */
  #noteTimer(timer: Timer): void {
    const running = executionAsyncResource() as Timer;
    const isSetAgain = running._idleTimeout === timer._idleTimeout || running._idleTimeout === CLEARED;
    if (isSetAgain && !this.#ofRequest.has(running)) return;
    this.#ofRequest.add(timer);
    this.#timers.push(timer);
    const delay = timer._idleTimeout;
    const isDelayed = (timer._repeat || delay > MAX_DELAY_MS) && delay <= MAX_EARLY_DELAY_MS;
    if (isDelayed && isOfService(toUrl(callingScript(this.#noteResource, STACK_DEPTH))))
      this.#delayed.push({ timer, due: this.#lastDue + delay });
  }

  /** Makes the next delayed timer fire, if there is one. Node's own, such as a socket's timeout, are unreferenced. */
  #fireEarly(): boolean {
    const pending = this.#delayed.filter(({ timer }) => !timer._destroyed && timer.hasRef());
    const [next] = pending.sort((a, b) => a.due - b.due);
    if (!next || this.#leavesTimers) return false;
    const delay = next.timer._idleTimeout;
    Object.assign(next.timer, { _idleTimeout: 1 }).refresh();
    // An interval goes on at its own pace.
    next.timer._idleTimeout = delay;
    this.#lastDue = next.due;
    next.due += delay;
    return true;
  }

  #pause(): Promise<void> {
    this.#isOwnTimer = true;
    const pause = sleep(1);
    this.#isOwnTimer = false;
    return pause;
  }

  #isBusy(): boolean {
    this.#timers = this.#timers.filter(
      (timer) => !timer._destroyed && !timer._repeat && timer._idleTimeout <= MAX_DELAY_MS,
    );
    if (this.#timers.length > 0 || this.#jobs.size > 0 || performance.now() < this.#connectedAt + HANDSHAKE_MS)
      return true;
    return process.getActiveResourcesInfo().some((type) => LISTED_WORK.test(type));
  }
}
