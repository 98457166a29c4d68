import {
  Exchange,
  InMemory,
  ignore,
  messageClasses,
  newStore,
  type Settings,
  type Site,
  Walk,
} from "../../lib/seam.js";
import { type ForeignHost, hostOf } from "../shared/mount.js";
import { sharedBody } from "../shared/one-body.js";
import { copyOf } from "./copy.js";
import { CappedBody, type Sample } from "./sample.js";

/** The copy has no body, and asks for the whole of the plain response. */
const LEFT_OUT = ["content-length", "transfer-encoding", "accept-encoding", "if-none-match", "if-modified-since"];
/** Fields of the request that tie it to the real response, or that the bridges set anew. */
const NOT_COPIED = ["res", "next", "route", "emit", "parser"];

/** A copy of a request, taken now, to run through an app later. */
export class Shadow {
  readonly #site: Site;
  readonly #connection: InMemory;
  readonly #exchange: Exchange;

  constructor(site: Site, settings: Settings, real: Exchange) {
    const { raw, method, url, originalUrl } = real.req;
    const headers = copyOf(raw.headers);
    for (const name of LEFT_OUT) delete headers[name];
    const { remoteAddress, encrypted } = raw.socket as { remoteAddress?: string; encrypted?: boolean };
    const call = { method, url, version: "1.1", headers, body: undefined, peer: { remoteAddress, encrypted } } as const;
    this.#site = site;
    this.#connection = new InMemory(call, messageClasses(undefined));
    this.#connection.answer.catch(ignore);

    const { req, res } = this.#connection;
    const seen = new Map<unknown, unknown>([[real.raw, res]]);
    for (const [name, value] of Object.entries(raw)) {
      if (!(name in req) && !NOT_COPIED.includes(name)) Reflect.set(req, name, copyOf(value, seen));
    }
    const { client, params, state, scope } = real;
    const outer = hostOf(real);
    const host: ForeignHost = {
      originalUrl,
      params: copyOf(params, seen),
      state: copyOf(state, seen),
      base: (outer?.base ?? "") + scope.base,
      expressApp: outer?.expressApp,
      koaApp: outer?.koaApp,
      extras: copyOf(outer?.extras, seen),
      client: () => client,
    };
    this.#exchange = new Exchange(req, res, settings, host);
    this.#exchange.bodySource = sharedBody;
  }

  /** Gives the app's response, or rejects with its error. */
  async run(maxBytes: number, timeout: number): Promise<Sample> {
    const exchange = this.#exchange;
    const connection = this.#connection;
    const timer = setTimeout(
      () => connection.destroy(new Error(`The new route took more than ${timeout} ms`)),
      timeout,
    ).unref();
    let failure: unknown;
    try {
      const walk = new Walk(exchange, (error) => {
        failure = error || (exchange.res ? undefined : new Error("The new route gave no response"));
        if (failure) connection.destroy();
        else exchange.finish();
      });
      walk.push([this.#site]);
      walk.proceed();

      const answer = await connection.answer;
      const body = new CappedBody(maxBytes);
      for await (const chunk of answer.body) if (!body.add(chunk)) break;
      const encoding = answer.headers["content-encoding"]?.join();
      return { status: answer.status, headers: newStore(answer.headers), encoding, body: body.bytes() };
    } catch (error) {
      throw failure ?? error;
    } finally {
      clearTimeout(timer);
      connection.destroy();
    }
  }
}
