// The process of one run. It sets the app up, serves it on loopback, and says what each request did.
import { subscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from "node:http";
import { type AddressInfo, Server } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { channels } from "../../../lib/bridge.js";
import { asError, attempt } from "../../../lib/errors/thrown.js";
import { wrapMethod } from "../../../lib/functions/wrap-method.js";
import type { App } from "../../../lib/index.js";
import { type Ignore, IgnoreRules } from "../../compare/ignore.js";
import { innerMigration } from "../../migrate/inner.js";
import type { Migration } from "../../migrate/migration.js";
import { checkLimits } from "../../migrate/shadow/limits.js";
import { koaContextsOf } from "../../shared/request/koa-contexts.js";
import { findSessionOwner, readSession } from "../../shared/request/session.js";
import { Refusal } from "../refusal.js";
import type { Observed, Question, Ready, Reply, SetUpQuestion } from "./messages.js";
import { StoredRows } from "./stored-rows.js";

/** What `setUp` gives. */
interface Rehearsal {
  readonly app: unknown;
  readonly move?: Migration;
  readonly state?: () => unknown;
  readonly ignore?: Ignore;
}

/** What is known of one request. */
interface Notes {
  readonly req: IncomingMessage;
  readonly closed: Promise<unknown>;
  readonly entered: string[];
  route?: string | undefined;
  isAnsweredByNew: boolean;
  koaContext?: object;
}

/** A response that is not over by then, after its client has gone, is not waited for. */
const CLOSE_MS = 1000;

const notesByRequest = new WeakMap<object, Notes>();
const notesByPort = new Map<number | undefined, Notes>();
let rows: StoredRows | undefined;
let crash: string | undefined;

async function setUp({ file, side, live }: SetUpQuestion): Promise<Ready> {
  if (!existsSync(file)) throw new Refusal(`There is no file ${file}`);
  const loaded = await import(pathToFileURL(file).href).catch((error) => {
    if (error?.code !== "ERR_UNKNOWN_FILE_EXTENSION") throw error;
    throw new Refusal(`${error.message}. For TypeScript, give your loader to Node: NODE_OPTIONS="--import tsx".`);
  });
  // A compiler may have put the default export inside CommonJS's.
  const make: unknown = loaded.default?.default ?? loaded.default;
  if (typeof make !== "function") throw new Refusal(`${file} must have a function as its default export: setUp(side)`);
  const { app, move, state, ignore: extra }: Rehearsal = (await make(side)) ?? {};
  if (state !== undefined && typeof state !== "function")
    throw new Refusal("state must be a function, which gives named lists of rows");
  const { events, options } = move === undefined ? { events: undefined, options: {} } : innerMigration(move, "setUp");
  const ignore = mergeIgnores(options.ignore, extra);

  const stages = move?.report().filter(({ stage }) => stage !== "unmoved") ?? [];
  const namesAt = (isLive: boolean): string[] =>
    stages.filter(({ stage }) => (stage === "live") === isLive).map(({ route }) => route);
  for (const route of namesAt(false)) move?.setStage(route, live.includes(route) ? "live" : "off");
  events?.watch({
    onAnswer: ({ exchange, route, isMoved, side }) =>
      note(exchange.req.raw, { route: isMoved ? route : undefined, isAnsweredByNew: side === "ratpack" }),
  });
  if (!move) watchRoutes();

  const server = await listen(app);
  subscribe("http.server.request.start", (message) => {
    const {
      request,
      response,
      server: receiver,
    } = message as { request: IncomingMessage; response: ServerResponse; server: object };
    if (receiver !== server) return;
    const notes = {
      req: request,
      closed: new Promise((resolve) => response.once("close", resolve)),
      entered: [],
      isAnsweredByNew: false,
    };
    notesByRequest.set(request, notes);
    notesByPort.set(request.socket.remotePort, notes);
  });
  // A crash is then a difference of one request, and the conversation goes on.
  process.on("uncaughtException", (error) => {
    crash ??= `Nothing caught this error: ${asError(error).message}`;
  });
  rows = state && new StoredRows(state, new IgnoreRules(ignore));
  await rows?.changes();
  return {
    port: (server.address() as AddressInfo).port,
    hasMigration: move !== undefined,
    hasState: state !== undefined,
    routes: move
      ? namesAt(false)
      : isRatpackApp(app)
        ? app.routes().map(({ method, path }) => `${method} ${path}`)
        : [],
    liveRoutes: namesAt(true),
    ignore,
    timeout: checkLimits(options.limits).timeout,
  };
}

async function observe(port: number | undefined): Promise<Observed> {
  const notes = notesByPort.get(port);
  notesByPort.clear();
  await Promise.race([notes?.closed, sleep(CLOSE_MS, undefined, { ref: false })]);
  const state = (await rows?.changes()) ?? {};
  const { req, koaContext, route, isAnsweredByNew = false, entered = [] } = notes ?? {};
  const owner = req && findSessionOwner(req, koaContext ? [koaContext] : koaContextsOf(req));
  const observed = {
    route,
    isAnsweredByNew,
    entered,
    state,
    session: owner && attempt(() => readSession(owner)),
    crash,
  };
  crash = undefined;
  return observed;
}

async function listen(app: unknown): Promise<Server> {
  if (isRatpackApp(app)) return (await app.serve("127.0.0.1:0")).raw;
  const koa = app as { callback?(): RequestListener; createContext?: unknown } | undefined;
  if (koa?.createContext) {
    wrapMethod(koa, "createContext", (args, create) => {
      const koaContext = create(...args) as object;
      note(args[0] as object, { koaContext });
      return koaContext;
    });
  }
  const listener = koa?.createContext ? koa.callback?.() : app;
  const server =
    app instanceof Server ? app : typeof listener === "function" && createServer(listener as RequestListener);
  if (!server)
    throw new Refusal("setUp must give { app }: an Express, Koa or ratpack app, a request listener, or a Node server");
  if (server.listening)
    throw new Refusal("The server that setUp gives must not be listening. The rehearsal chooses its port.");
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

function watchRoutes(): void {
  channels.route.subscribe((message) => {
    const { request, method, route: pattern } = message as { request: object; method?: string; route?: string };
    const route = pattern === undefined ? undefined : `${method} ${pattern}`;
    note(request, { route, isAnsweredByNew: route !== undefined });
    if (route) notesByRequest.get(request)?.entered.push(route);
  });
}

function note(req: object, fields: Partial<Notes>): void {
  Object.assign(notesByRequest.get(req) ?? {}, fields);
}

function isRatpackApp(app: unknown): app is App {
  return typeof app === "object" && app !== null && "serve" in app && "routes" in app;
}

function mergeIgnores(a: Ignore = {}, b: Ignore = {}): Ignore {
  const join = <Item>(one: readonly Item[] = [], other: readonly Item[] = []): Item[] => [one, other].flat();
  return { headers: join(a.headers, b.headers), fields: join(a.fields, b.fields), text: join(a.text, b.text) };
}

const reply = (message: Reply): unknown => process.send?.(message);

process.on("message", (question: Question) => {
  (question.kind === "set up" ? setUp(question) : observe(question.port)).then(
    (value) => reply({ value }),
    (error) => {
      const who = question.kind === "set up" ? "setUp" : "state";
      reply({ failure: error instanceof Refusal ? error.message : `${who} failed: ${asError(error).stack}` });
    },
  );
});
// The command is done with this run, or has been killed. Whatever the app has started goes too.
process.on("disconnect", () => {
  process.on("exit", () => attempt(() => process.kill(-process.pid, "SIGKILL")));
  process.exit();
});
