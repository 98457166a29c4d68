// A 2xx does not end the chain: it is fed to the next link. But it may be a guard's login page, or an answer from a
// cache. So a later link must show that it expects a response, by reading `res`, or else the request fails.

import { wouldBeEmptied } from "../../http/body/json.js";
import { attempt } from "../../http/errors/thrown.js";
import { describeLink } from "../../link.js";
import type { Exchange } from "./exchange.js";

const INPUTS = new Set<string | symbol>(["req", "params", "state", "cookies", "app"]);
const VIEWS = new WeakMap<object, ResponseCheck>();

/** Whether a link has returned a response. A Map or Set does not count: `() => seen.add(url)` returns one by accident. */
export function hasPendingResponse({ res }: Exchange): boolean {
  return res?.link !== undefined && !wouldBeEmptied(res.body);
}

/** For a step that cannot read `res`. `name` begins the sentence, as in "A later route". */
export function refuseAfterResponse(exchange: Exchange, name: string): void {
  if (hasPendingResponse(exchange)) throw unreadResponse(exchange, `${name} cannot run after that.`);
}

/** The exchange behind a link's context. Throws if the link has yet to read a pending response. */
export function unwrapContext(ctx: Exchange): Exchange {
  return VIEWS.get(ctx)?.unwrap() ?? ctx;
}

/** One call of a link that is handed a pending response. */
export class ResponseCheck {
  /** The context for the link. Its inputs throw when they are used before `res` has been read. */
  readonly view: Exchange;
  /** Set once the link has returned. It is called if the link is stopped after that, perhaps in a callback. */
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
      // To copy the context, as in `{ ...ctx }`, is not to read `res`.
      ownKeys: () => Reflect.ownKeys(exchange).filter((key) => this.#hasRead || key !== "res"),
    });
    VIEWS.set(this.view, this);
  }

  unwrap(): Exchange {
    this.#use("the request");
    return this.#exchange;
  }

  /** An error if the link was stopped, even if it caught that, or if it has answered without reading `res`. */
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

/** The same object, but `check` is called before any use of it. */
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

/** A class's methods may need private fields, which a proxy lacks. */
function boundField(target: object, key: string | symbol): unknown {
  const value: unknown = Reflect.get(target, key);
  const isMethod = typeof value === "function" && key !== "constructor" && !Object.hasOwn(target, key);
  return isMethod ? value.bind(target) : value;
}

/** The errors that were thrown at links in this turn of the event loop. */
const thrownAtLinks = new Set<unknown>();

let isCapturing = false;

/**
 * A link may be stopped inside a timer or a callback, where nothing catches. A client must not end the process that way, nor
 * by way of an "uncaughtException" listener that exits. Code that already captures such errors, such as a domain, gets it.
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
