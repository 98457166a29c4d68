// Express middleware writes to the socket, while an `around` or Koa link expects to get the response back and
// change it. A hold takes the place of the response's methods, beneath any patch that later middleware adds,
// and keeps what is written. states.ts says what each call does in each state.
import type { ServerResponse } from "node:http";
import { Reply } from "../../../lib/bridge.js";
import { ignore } from "../../../lib/http/closing.js";
import { isHeadFixed } from "../../../lib/http/head.js";
import { BODY_HEADERS, dropHeaders } from "../../../lib/http/headers.js";
import { DrainListeners } from "./drain-listeners.js";
import { bytesOf, HeldBody } from "./held-body.js";
import { fixHead, hasTrailers, ignoreLateHeaders, unfixHead } from "./held-head.js";
import { hasNewSenders, type Method, type Methods, methodsOf, setMethods, type Writer } from "./methods.js";
import { nodeSays, viewOf } from "./outer-view.js";
import { CALLS, type State } from "./states.js";

const HOLDS = Symbol("ratpack.holds");

type Response = ServerResponse & { [HOLDS]?: Hold[] };

/** The holds on a response, outermost first. There is one for each link that waits outside writing middleware. */
export function holdsOn(res: Response): readonly Hold[] | undefined {
  return res[HOLDS];
}

export abstract class Hold {
  #state: State;
  readonly #res: Response;
  /** The methods from before the hold, and those that it put in their place. */
  readonly #below: Methods;
  readonly #own: Methods;
  /** Is there once the inside has fixed the head. */
  #body: HeldBody | undefined;
  #status = 0;
  #drainListeners: DrainListeners | undefined;
  /** Whether the inside has called `flush()`, and so wants its chunks to get past any compressor outside. */
  #flushes = false;
  #view: ServerResponse | undefined;

  constructor(res: Response) {
    this.#res = res;
    this.#state = res.headersSent ? "released" : "open";
    this.#below = methodsOf(res);
    this.#own = this.#patches();
    setMethods(res, this.#own);
    if (res[HOLDS]) res[HOLDS].push(this);
    else res[HOLDS] = [this];
  }

  /** Gets the response a tick after the first write: whole if it has ended by then, or else as a stream. */
  protected abstract handOver(reply: Reply): void;

  get state(): State {
    return this.#state;
  }

  /** Whether the inside has called `end`. */
  get hasEnded(): boolean {
    return this.#body?.hasEnded === true;
  }

  /** Whether middleware inside has replaced `res.json` or `res.send`. */
  get hasNewSenders(): boolean {
    return hasNewSenders(this.#res, this.#below);
  }

  /** What the outside writes to: Node's response if the hold can end, and otherwise a view of it. */
  output(): ServerResponse {
    this.release();
    return this.view();
  }

  /** Ends the hold, unless the inside is still writing. Says whether it has ended. */
  release(): boolean {
    if (this.#state === "released") return true;
    if (this.#body && !this.#body.hasEnded) return false;
    this.#state = "released";
    if (this.#body) {
      // The patches inside have done their work on this response, and must not do it again.
      setMethods(this.#res, this.#below);
      const holds = this.#res[HOLDS] as Hold[];
      for (const inner of holds.slice(holds.indexOf(this))) inner.#state = "released";
    } else {
      // They stay, for the response that is to come, and call through the hold.
      this.#drainListeners?.moveTo(this.#res);
    }
    return true;
  }

  /** Until `resume`, a write ends the hold instead of being kept. It has no effect once something is held. */
  suspend(): void {
    if (this.#state === "open") this.#state = "suspended";
  }

  resume(): void {
    if (this.#state === "suspended") this.#state = "open";
  }

  /** The response as it looks to outside code that uses the object itself, and not just at the end, as Koa's does. */
  view(): ServerResponse {
    return this.#state === "released" ? this.#res : this.#outerView();
  }

  /** Drops what was written and what will be, since the outside answers in another way. */
  protected discard(): void {
    const hasBegun = this.#body !== undefined;
    this.#beginBody().stream().destroy();
    this.#giveHeadToOutside("streaming");
    if (hasBegun) dropHeaders(this.#res, BODY_HEADERS);
    ignoreLateHeaders(this.#res);
  }

  /** Fails the stream that the outside has. */
  protected breakOff(error: Error): void {
    this.#body?.stream().destroy(error);
  }

  /** Ends the hold because the client has left. What is still written goes nowhere, as it would without a hold. */
  protected abort(): void {
    if (this.#state === "buffering") unfixHead(this.#res);
    this.#state = "released";
  }

  #patches(): Methods {
    const { flush, json, send } = this.#below;
    const on: Method = (event, listener) => this.#listen(event, listener);
    const flushLater: Method = () => {
      this.#flushes = true;
      return flush?.call(this.#res);
    };
    return {
      writeHead: (...args) => this.#call("writeHead", args),
      flushHeaders: (...args) => this.#call("flushHeaders", args),
      write: (...args) => this.#call("write", args),
      end: (...args) => this.#call("end", args),
      on,
      addListener: on,
      flush: flush && flushLater,
      json,
      send,
    };
  }

  #call(name: Writer, args: unknown[]): unknown {
    const res = this.#res;
    const action = CALLS[this.#state][name === "writeHead" ? "head" : "body"];
    if (action === "keep") return name === "writeHead" ? this.#keepHead(args) : this.#keepBody(name, args);
    if (action === "drop" || (action === "pass first" && isHeadFixed(res))) {
      const callback = args.find(isCallback);
      if (callback) process.nextTick(callback);
      return name === "write" ? false : res;
    }
    if (action === "release") this.release();
    return this.#below[name].apply(res, args);
  }

  #listen(event: unknown, listener: unknown): unknown {
    if (event !== "drain" || CALLS[this.#state].body === "pass") return this.#below.on.call(this.#res, event, listener);
    this.#drainListeners ??= new DrainListeners(this.#res);
    this.#drainListeners.on("drain", listener as () => void);
    return this.#res;
  }

  #keepHead(args: unknown[]): ServerResponse {
    fixHead(this.#res, args);
    this.#status = this.#res.statusCode;
    this.#state = "buffering";
    this.#beginBody();
    return this.#res;
  }

  #keepBody(name: Writer, args: unknown[]): unknown {
    const res = this.#res;
    const callback = args.find(isCallback);
    const hasChunk = name === "write" || (name === "end" && args[0] && args[0] !== callback);
    // A writer may use its buffer again once it is called back.
    const bytes = hasChunk ? bytesOf(args[0], args[1], name === "write" && callback !== undefined) : undefined;
    // By way of the response, so that the inside's hooks on the head run. One of them might not pass the call on.
    if (this.#state === "open") res.writeHead(res.statusCode);
    if (this.#state === "open") this.#keepHead([res.statusCode]);
    if (this.#state === "buffering") process.nextTick(() => this.#state === "buffering" && this.#endBuffering());

    const body = this.#beginBody();
    if (name === "write") return body.add(bytes as Buffer, callback);
    if (name === "flushHeaders") return undefined;
    if (bytes) body.add(bytes);
    body.end();
    if (callback) res.once("finish", callback);
    return res;
  }

  #beginBody(): HeldBody {
    if (this.#body) return this.#body;
    if (!Object.hasOwn(this.#res, "headersSent")) Object.defineProperties(this.#res, Hold.#FLAGS);
    this.#body = new HeldBody(() => this.#drainListeners?.emit("drain"));
    return this.#body;
  }

  #endBuffering(): void {
    const res = this.#res;
    const body = this.#body as HeldBody;
    const isWhole = body.hasEnded && !hasTrailers(res);
    this.#giveHeadToOutside(isWhole ? "whole" : "streaming");
    if (isWhole) setMethods(res, this.#own);
    res.statusCode = this.#status;
    this.handOver(new Reply(this.#status, isWhole ? body.bytes() : body.stream(), res, "verbatim"));
  }

  #giveHeadToOutside(state: "whole" | "streaming"): void {
    this.#state = state;
    unfixHead(this.#res);
    // The inside's hooks on the head must not run for the outside's.
    (this.#res as unknown as Methods).writeHead = this.#own.writeHead;
  }

  #outerView(): ServerResponse {
    if (this.#view) return this.#view;
    const res = this.#res;
    const { on, flush } = this.#below;
    const forward =
      (name: Writer) =>
      (...args: unknown[]) =>
        this.#forward(name, args);
    // If a hold further out has taken what the outside writes, that one speaks for the response.
    const flag = (name: Parameters<typeof nodeSays>[1]): boolean =>
      Hold.#speakerFor(res) === this ? nodeSays(res, name) : res[name];
    res.on("error", ignore); // The inside may write after the outside has ended.
    this.#view = viewOf(res, {
      writeHead: forward("writeHead"),
      flushHeaders: forward("flushHeaders"),
      write: forward("write"),
      end: forward("end"),
      flush,
      on,
      addListener: on,
      once(event: string, listener: (...args: unknown[]) => void) {
        const wrapper = (...args: unknown[]): void => listener.apply(res.off(event, wrapper), args);
        return on.call(res, event, Object.assign(wrapper, { listener }));
      },
      get headersSent() {
        return flag("headersSent");
      },
      get writableEnded() {
        return flag("writableEnded");
      },
      get writableNeedDrain() {
        return flag("writableNeedDrain");
      },
    });
    return this.#view;
  }

  /** One call of the outside's, made beneath the hold. */
  #forward(name: Writer, args: unknown[]): unknown {
    const isReleased = this.release();
    if (!isReleased) this.#state = "forwarding";
    try {
      const result = this.#below[name].apply(this.#res, args);
      if (this.#flushes && name === "write") this.#below.flush?.call(this.#res);
      return result;
    } finally {
      if (this.#state === "forwarding") this.#state = "relaying";
    }
  }

  /** The hold whose state the flags of a response show: the outermost that holds anything. */
  static #speakerFor(res: Response): Hold | undefined {
    return res[HOLDS]?.find((hold) => hold.#body && hold.#state !== "released");
  }

  /** To the inside, a held response has gone out. These are shared by all responses, which V8 handles best. */
  static readonly #FLAGS: PropertyDescriptorMap = {
    headersSent: {
      configurable: true,
      get(this: Response) {
        const hold = Hold.#speakerFor(this);
        return (hold && CALLS[hold.#state].looksSent) || nodeSays(this, "headersSent");
      },
    },
    writableEnded: {
      configurable: true,
      get(this: Response) {
        return Hold.#speakerFor(this)?.hasEnded || nodeSays(this, "writableEnded");
      },
    },
    writableNeedDrain: {
      configurable: true,
      get(this: Response) {
        const hold = Hold.#speakerFor(this);
        if (!hold || hold.#state === "forwarding") return nodeSays(this, "writableNeedDrain");
        return hold.#body?.needsDrain;
      },
    },
  };
}

function isCallback(value: unknown): value is () => void {
  return typeof value === "function";
}
