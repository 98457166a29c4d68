// What a Koa app does with an error that nothing handled, for an app whose middleware runs as links.

import type Koa from "koa";
import type { Exchange, RequestHooks, Settings } from "../../lib/bridge.js";
import { asError, readField } from "../../lib/http/errors/thrown.js";
import { BODY_HEADERS } from "../../lib/http/headers/headers.js";
import { wrapMethod } from "../../lib/patches.js";
import { errorForHost } from "../shared/host/host-error.js";
import { isDefaultApp, isKoa2 } from "./apps.js";
import type { KoaResponse } from "./response.js";

/** The exchange that each context of a link was made for. */
const EXCHANGE = Symbol("ratpack.exchange");

/** The settings of the last app to use the default Koa app. Its logger gets the errors that have no context. */
let latestSettings: Settings | undefined;
/** Whether the error event that is being emitted is for an error that ratpack or its host logs. */
let isLoggedElsewhere = false;

export class KoaErrors implements RequestHooks {
  readonly #ctx: Koa.Context & { [EXCHANGE]?: Exchange };
  readonly #response: KoaResponse;
  /** The last error that came out of the app's middleware, and whether that middleware was its source. */
  #thrown: unknown;
  #isOwn = false;
  /** If a whole app has had the request, the headers that were set before that. */
  #outerHeaders: string[] | undefined;

  constructor(ctx: Koa.Context, response: KoaResponse) {
    this.#ctx = ctx;
    this.#response = response;
  }

  /** Whether the context was made for links. A host deals with its own errors. */
  get isLinked(): boolean {
    return this.#ctx[EXCHANGE] !== undefined;
  }

  linkTo(exchange: Exchange): void {
    const { app } = this.#ctx;
    this.#ctx[EXCHANGE] = exchange;
    if (app.listenerCount("error") === 0) app.on("error", isDefaultApp(app) ? logForDefaultApp : logAsKoaDoes);
    if (isDefaultApp(app)) latestSettings = exchange.environment.settings;
    else exchange.addHooks(this);
  }

  beginWholeApp(outerHeaders: string[]): void {
    this.#outerHeaders = outerHeaders;
  }

  noteThrown(error: unknown, isOwn: boolean): void {
    // It may only be passing through an outer link of the same app.
    if (error !== this.#thrown) this.#isOwn = isOwn;
    this.#thrown = error;
    // Koa 2's error page sends a 404 for ENOENT. The status is set here so that `recover` and a host agree.
    const isMissingFile = isOwn && this.#outerHeaders && readField(asError(error), "code") === "ENOENT";
    if (isMissingFile && isKoa2(this.#ctx.app)) Reflect.set(asError(error), "status", 404);
  }

  onError(thrown: unknown, mayAnswer: boolean): boolean {
    const isFromBody = this.#response.isSourceOf(thrown);
    if (thrown !== this.#thrown && !isFromBody) return false;
    const ctx = this.#ctx;
    const error = errorForHost(asError(thrown), ctx.res) as Error;
    // A whole app writes the page for its own errors. So does any app that has its own `ctx.onerror`.
    const hasPage = Object.hasOwn(ctx.app.context, "onerror") || (this.#outerHeaders && (this.#isOwn || isFromBody));
    const isAnswering = Boolean(mayAnswer && hasPage && !ctx.res.headersSent && ctx.writable);
    const storage = ctx.app.ctxStorage;
    const report = (): void => (isAnswering ? this.#answer(error) : this.#emit(error));
    isLoggedElsewhere = true;
    try {
      if (storage) storage.run(ctx, report);
      else report();
    } finally {
      isLoggedElsewhere = false;
    }
    return isAnswering;
  }

  /** Koa's page clears all headers. Those that were set outside the app are not the app's to clear. */
  #answer(error: Error): void {
    const { res } = this.#ctx;
    const kept = this.#outerHeaders?.filter((name) => !BODY_HEADERS.includes(name) && name !== "trailer") ?? [];
    const unwrap = wrapMethod(res, "removeHeader", ([name], remove) => kept.includes(name as string) || remove(name));
    try {
      this.#ctx.onerror(error);
    } finally {
      unwrap();
    }
  }

  #emit(error: Error): void {
    const ctx = this.#ctx;
    if (ctx.res.headersSent || !ctx.writable) Object.assign(error, { headerSent: true });
    if (ctx.app.listeners("error").some((listener) => listener !== ctx.app.onerror)) ctx.app.emit("error", error, ctx);
  }
}

/** The listener that `app.callback()` would have added, except that it skips an error that is logged elsewhere. */
function logAsKoaDoes(this: Koa, error: Error, ctx?: Koa.Context): void {
  if (!isLoggedElsewhere || Object.hasOwn(this, "onerror")) Reflect.apply(this.onerror, this, [error, ctx]);
}

function logForDefaultApp(error: unknown, ctx?: { [EXCHANGE]?: Exchange }): void {
  if (ctx?.[EXCHANGE]) ctx[EXCHANGE].logError(error);
  else latestSettings?.logError(error);
}
