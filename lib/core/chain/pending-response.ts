// Checks that a link reads a pending response. A 2xx does not end the chain: the next link receives it. But it may be a
// guard's login page, or a cached response. So a later link must show that it expects a response, by reading `res`, or
// else the request fails.

import { wouldBeEmptied } from "../../http/body/json.js";
import { attempt } from "../../http/errors/thrown.js";
import { describeLink } from "../../link.js";
import type { Exchange } from "./exchange.js";

const INPUTS = new Set<string | symbol>(["req", "params", "state", "cookies", "app"]);
const VIEWS = new WeakMap<object, ResponseCheck>();

/** The errors thrown to stop links in this turn of the event loop. */
const thrownAtLinks = new Set<unknown>();

let isCapturing = false;

/** Whether a link has returned a response. A Map or Set does not count: `() => seen.add(url)` returns one by accident. */
export function hasPendingResponse({ res }: Exchange): boolean {
  return res?.link !== undefined && !wouldBeEmptied(res.body);
}

/**
 * Throws if a response is pending. For steps that cannot read `res`. `name` begins the message, as in "A later route".
 */
export function refuseAfterResponse(exchange: Exchange, name: string): void {
  if (hasPendingResponse(exchange)) throw unreadResponse(exchange, `${name} cannot run after that.`);
}

/** Returns the exchange behind a link's context. Throws if the link has not yet read a pending response. */
export function unwrapContext(ctx: Exchange): Exchange {
  return VIEWS.get(ctx)?.unwrap() ?? ctx;
}

/** Watches one call of a link that receives a pending response. */
export class ResponseCheck {
  /** The context for the link. Its inputs throw when they are used before `res` has been read. */
  readonly view: Exchange;
  /** Set once the link has returned. Called if the check stops the link after that, for example in a callback. */
  onStop: ((error: Error) => void) | undefined;
  readonly #exchange: Exchange;
  readonly #earlier: Exchange["res"];
  readonly #link: { name: string };
  #hasRead = false;
  #failure: Error | undefined;

  constructor(exchange: Exchange, link: { name: string; length: number }) {
    if (link.length === 0) refuseAfterResponse(exchange, `${describeLink(link)} takes no context, so it`);
    this.#exchange = exchange;
    this.#earlier = exchange.res;
    this.#link = link;
    this.view = new Proxy(exchange, {
      get: (_exchange, key) => {
        if (key === "res" && !this.#failure) this.#hasRead = true;
        const value = boundField(exchange, key);
        // Not an error yet, since `({ params, res })` takes `params` first.
        return this.#hasRead || !INPUTS.has(key) ? value : guarded(value as object, () => this.#use(key));
      },
      set: (_exchange, key, value) => Reflect.set(this.unwrap(), key, value),
      // Copying the context, as in `{ ...ctx }`, does not count as reading `res`.
      ownKeys: () => Reflect.ownKeys(exchange).filter((key) => this.#hasRead || key !== "res"),
    });
    VIEWS.set(this.view, this);
  }

  unwrap(): Exchange {
    this.#use("the request");
    return this.#exchange;
  }

  /**
   * Returns an error if the link was stopped, even if it caught the error, or if it responded without reading `res`.
   */
  failure(hasAnswered: boolean): Error | undefined {
    if (hasAnswered && !this.#hasRead) this.#failure ??= this.#error("answered");
    return this.#failure;
  }

  #use(what: string | symbol): void {
    if (this.#hasRead) return;
    const isFirst = !this.#failure;
    this.#failure ??= this.#error(`used ${String(what)}`);
    if (this.onStop) {
      surviveIfUncaught(this.#failure);
      if (isFirst) this.onStop(this.#failure);
    }
    throw this.#failure;
  }

  #error(act: string): Error {
    const fault = `${describeLink(this.#link)} then ${act} without reading res, and was stopped.`;
    return unreadResponse({ req: this.#exchange.req, res: this.#earlier }, fault);
  }
}

function unreadResponse({ req, res }: Pick<Exchange, "req" | "res">, fault: string): Error {
  const place = req.fullRoute === undefined ? "" : ` in the route ${req.fullRoute}`;
  const fix = "If that response is final, as a guard's is, return halt(response). To build on it, read res first.";
  return new Error(`${describeLink(res?.link ?? { name: "" })} returned a ${res?.status}${place}. ${fault} ${fix}`);
}

/** Returns a proxy of `target` that calls `check` before any use. */
function guarded(target: object, check: () => void): object {
  const checked =
    <Args extends unknown[], Result>(trap: (...args: Args) => Result) =>
    (...args: Args): Result => {
      check();
      return trap(...args);
    };
  return new Proxy(target, {
    get: checked((_target, key) => boundField(target, key)),
    set: checked((_target, key, value) => Reflect.set(target, key, value)),
    has: checked(Reflect.has),
    ownKeys: checked(Reflect.ownKeys),
    getOwnPropertyDescriptor: checked(Reflect.getOwnPropertyDescriptor),
    defineProperty: checked(Reflect.defineProperty),
    deleteProperty: checked(Reflect.deleteProperty),
  });
}

/** Reads a property, and binds it if it is a method. Methods may need private fields, which a proxy lacks. */
function boundField(target: object, key: string | symbol): unknown {
  const value: unknown = Reflect.get(target, key);
  const isMethod = typeof value === "function" && key !== "constructor" && !Object.hasOwn(target, key);
  return isMethod ? value.bind(target) : value;
}

/**
 * A link may be stopped inside a timer or a callback, where the error is uncaught. A client must not be able to end the
 * process that way, or through an "uncaughtException" listener that exits. If other code, such as a domain, already
 * captures uncaught errors, that code gets the error.
 */
function surviveIfUncaught(error: Error): void {
  thrownAtLinks.add(error);
  setImmediate(() => thrownAtLinks.delete(error) && thrownAtLinks.size === 0 && stopCapturing());
  if (process.hasUncaughtExceptionCaptureCallback()) return;
  attempt(() => {
    process.setUncaughtExceptionCaptureCallback(rethrowOthers);
    isCapturing = true;
  });
}

function stopCapturing(): void {
  if (isCapturing) process.setUncaughtExceptionCaptureCallback(null);
  isCapturing = false;
}

function rethrowOthers(error: unknown): void {
  if (thrownAtLinks.has(error)) return;
  stopCapturing();
  process.nextTick(() => {
    throw error;
  });
}
