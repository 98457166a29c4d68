// The app inside its process: sets it up, prepares it for each request, and says what that request did.
import { setTimeout as sleep } from "node:timers/promises";
import { asError, attempt } from "../../../../lib/http/errors/thrown.js";
import { koaContextsOf } from "../../../shared/request/apps.js";
import { findSessionOwner, readSession } from "../../../shared/request/session.js";
import { IgnoreRules } from "../../compare/ignore.js";
import { innerMigration } from "../../inner.js";
import type { Migration } from "../../migration.js";
import { checkLimits } from "../../shadow/limits.js";
import type { Conditions, Coverage, Observed, Ready, SetUp } from "../run/messages.js";
import { isMemorySessionStore, openSessions, type SessionStore } from "../stores/objects.js";
import { openStore } from "../stores/open.js";
import type { Store } from "../stores/store.js";
import { Activity } from "./activity.js";
import { countDraws, installChance, setChance } from "./chance.js";
import { installClock, setClock } from "./clock.js";
import { CoverageReader } from "./coverage.js";
import { Faults } from "./faults.js";
import { allowOnlyLoopback } from "./network.js";
import { Queries } from "./queries.js";
import { RowChanges, State } from "./row-changes.js";
import { AppServer, isRatpackApp } from "./server.js";
import { callSetUp, mergeIgnores } from "./set-up.js";
import { StoredRows } from "./stored-rows.js";

/** A response that is not over by then, after its client has gone, is not waited for. */
const CLOSE_MS = 1000;

export class AppUnderTest {
  rows: StoredRows | undefined;
  readonly #activity = new Activity();
  readonly #coverage = new CoverageReader();
  readonly #faults = new Faults();
  readonly #server = new AppServer();
  #queries = new Queries([], this.#faults);
  #state: State | undefined;
  #ignore = new IgnoreRules({});
  #describer = new RowChanges(this.#ignore);
  #move: Migration | undefined;
  /** The routes that are judged, and the stages that they have been given. */
  #staged: readonly string[] = [];
  readonly #stages = new Map<string, string>();
  #sessionStore: SessionStore | undefined;
  #crash: string | undefined;
  #blocked = new Set<string>();

  async setUp({ file, side, allowedHosts }: SetUp): Promise<Ready> {
    installClock();
    installChance();
    allowOnlyLoopback(allowedHosts, (host) => this.#blocked.add(host));
    const {
      app,
      move,
      stores = [],
      state,
      ignore: extra,
    } = await callSetUp(file, side, (name, result) => this.#faults.stub(name, result));
    const migration = move === undefined ? undefined : innerMigration(move, "setUp");
    const ignore = mergeIgnores(migration?.options.ignore, extra);
    const report = move?.report() ?? [];
    const namesAt = (isLive: boolean): string[] =>
      report.filter(({ stage }) => stage !== "unmoved" && (stage === "live") === isLive).map(({ route }) => route);
    this.#move = move;
    this.#staged = namesAt(false);
    this.#ignore = new IgnoreRules(ignore);
    this.#describer = new RowChanges(this.#ignore);
    await this.#server.listen(app, migration);
    process.on("uncaughtException", (error) => void this.#crashed(error));
    if (stores.length > 0) await this.#openStores(stores, file);
    this.#state = state && new State(state);
    await this.#state?.refreshWhenStill();
    const ownRoutes = isRatpackApp(app) ? app.routes().map(({ method, path }) => `${method} ${path}`) : [];
    return {
      port: this.#server.port,
      hasMigration: move !== undefined,
      stateSize: this.#state?.size,
      stores: new Map([...(this.rows?.stores ?? [])].map(([label, { place }]) => [label, place])),
      rows: await this.rows?.readAll(),
      routes: move ? this.#staged : ownRoutes,
      liveRoutes: namesAt(true),
      knownRoutes: [...report.map(({ route }) => route), ...ownRoutes],
      ignore,
      timeout: checkLimits(migration?.options.limits).timeout,
    };
  }

  async prepare({
    live,
    time,
    ahead = 0,
    chance,
    fault,
    rows,
    client,
    leavesTimers = false,
  }: Conditions): Promise<void> {
    for (const route of this.#staged) {
      const stage = live.includes(route) ? "live" : "off";
      if (this.#stages.get(route) !== stage) this.#move?.setStage(route, stage);
      this.#stages.set(route, stage);
    }
    setClock(time, ahead);
    if (rows) {
      await this.rows?.put(rows);
      await this.#state?.refresh();
    }
    if (this.rows) this.#describer = new RowChanges(this.#ignore);
    setChance(chance);
    Object.assign(this.#server, { notes: undefined, client });
    this.#crash = undefined;
    this.#blocked = new Set();
    this.#faults.start(fault);
    this.#queries.start();
    this.#activity.start(leavesTimers);
  }

  async observe(wantsRows: boolean): Promise<Observed> {
    const { notes } = this.#server;
    if (notes && !notes.res.closed) await Promise.race([notes.closed, sleep(CLOSE_MS, undefined, { ref: false })]);
    await this.#settle();
    this.#activity.stop();
    this.#queries.stop();
    const draws = countDraws();
    setChance(undefined);
    const { req, koaContext, route, isAnsweredByNew = false, entered = [], handled = [] } = notes ?? {};
    const { sessionStore } = (req ?? {}) as { sessionStore?: SessionStore };
    if (isMemorySessionStore(sessionStore)) this.#sessionStore ??= sessionStore;
    const owner = req && findSessionOwner(req, koaContext ? [koaContext] : koaContextsOf(req));
    const { hasOpenTransaction } = this.#queries;
    const written = await this.rows?.read();
    const lists = [
      ...(written ? (this.rows?.describe(written, this.#describer) ?? []) : []),
      ...((await this.#state?.changes(this.#describer, !this.rows)) ?? []),
    ];
    return {
      route,
      isAnsweredByNew,
      entered,
      handled,
      session: owner && attempt(() => readSession(owner)),
      state: Object.fromEntries(lists.filter(([, kinds]) => Object.keys(kinds).length > 0)),
      stubCalls: Object.fromEntries(this.#faults.stubCalls),
      blocked: [...this.#blocked],
      crash: this.#crash,
      writes: this.#faults.called,
      hasMetFault: this.#faults.hasMetFault,
      queries: this.#queries.count,
      draws,
      hasOpenTransaction,
      rows:
        wantsRows && written && this.rows
          ? {
              changes: written.changes,
              columns: this.rows.columnsOf(written.changes),
              madeUp: this.rows.madeUpFor(written.undo, notes?.path ?? ""),
            }
          : undefined,
    };
  }

  takeCoverage(): Coverage {
    return this.#coverage.take();
  }

  /** By route, the middleware that the review finds missing. */
  review(): Map<string, string[]> {
    return new Map(attempt(() => this.#move?.review())?.map(({ route, missing }) => [route, missing]));
  }

  /** Lets the work that is under way end, so that it does not write over rows that are put back. */
  async rest(): Promise<void> {
    await this.#settle();
    this.#queries.stop();
    setChance(undefined);
  }

  #settle(): Promise<void> {
    return this.#activity.settle(() => this.#queries.isWaiting);
  }

  async #openStores(given: readonly unknown[], from: string): Promise<void> {
    const stores: Store[] = [];
    for (const one of given) stores.push(await openStore(one, { from, schemaChanges: false }));
    // Sessions in memory are a store too, which a try could otherwise sign a caller out of.
    if (!stores.some(({ kind }) => kind === "sessions")) stores.push(openSessions(() => this.#sessionStore));
    this.rows = new StoredRows(stores);
    this.#queries = new Queries(stores, this.#faults);
  }

  /** The process lives on. A request that the error has left without an answer is ended, as it would have been. */
  async #crashed(error: unknown): Promise<void> {
    const { notes } = this.#server;
    this.#crash ??= `Nothing caught this error: ${asError(error).message}`;
    await this.#settle();
    if (!notes?.res.writableEnded) notes?.res.destroy();
  }
}
