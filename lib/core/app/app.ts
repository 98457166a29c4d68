import { STEPS } from "../../link.js";
import type { Address } from "../../server/address.js";
import { type FetchOptions, fetchFrom } from "../../server/fetch.js";
import { type Listener, makeListener } from "../../server/listener.js";
import { type Server, serve } from "../../server/serve.js";
import type { AfterUse, Ladder, ParamsOf, Pending, UseLadder } from "../chain/ladder.js";
import { toSteps } from "../chain/registration.js";
import type { Step } from "../chain/step.js";
import { ALL } from "../router/router.js";
import { AppState } from "./app-state.js";
import type { AppOptions } from "./options.js";
import { listRoutes, type RouteInfo } from "./route-list.js";
import { AppRuntime } from "./runtime.js";

/** Registers a route: a path, then the links that run in order when it matches. */
// biome-ignore format: five results to a line
export type Verb<A, S extends object> = <
  Path extends string,
  R0 = Pending, R1 = Pending, R2 = Pending, R3 = Pending, R4 = Pending,
  R5 = Pending, R6 = Pending, R7 = Pending, R8 = Pending, R9 = Pending,
>(
  path: Path,
  ...links: Ladder<S, ParamsOf<Path>, A, R0, R1, R2, R3, R4, R5, R6, R7, R8, R9>
) => App<A, S>;

const METHOD = /^[\w!#$%&'*+.^`|~-]+$/;

/**
 * Routes and middleware, visited in the order they were registered. An app is also a link.
 * `A` is the app's own state, and `S` the state that its requests have so far.
 * @example
 * await new App().get("/:name", ({ params }) => `hello, ${params.name}!`).serve(3000);
 */
export class App<A = unknown, S extends object = object> {
  readonly [STEPS]: readonly object[];
  readonly #runtime: AppRuntime;

  /** A `(req, res)` function for `http.createServer`, `http2.createServer` and supertest. */
  readonly listener: Listener;
  /** Handles a web `Request` without opening a port. `options.ip` is the client's address, if the caller knows it. */
  readonly fetch: (request: Request, options?: FetchOptions) => Promise<Response>;

  /** Registers a route for GET, which also handles HEAD. */
  readonly get = this.#verb("GET");
  /** Registers a route for POST. */
  readonly post = this.#verb("POST");
  /** Registers a route for PUT. */
  readonly put = this.#verb("PUT");
  /** Registers a route for PATCH. */
  readonly patch = this.#verb("PATCH");
  /** Registers a route for DELETE. */
  readonly delete = this.#verb("DELETE");
  /** Registers a route for HEAD. Put it before the path's GET route. */
  readonly head = this.#verb("HEAD");
  /** Registers a route for OPTIONS. */
  readonly options = this.#verb("OPTIONS");
  /** Registers a route for TRACE. */
  readonly trace = this.#verb("TRACE");
  /** Registers a route for every method. */
  readonly all = this.#verb(ALL);

  constructor(options: AppOptions<S> = {}) {
    const runtime = new AppRuntime(this, options);
    this.#runtime = runtime;
    this[STEPS] = [runtime];
    this.listener = makeListener(runtime);
    this.fetch = (request, fetchOptions) => fetchFrom(runtime, request, fetchOptions);
  }

  /**
   * An app with a state of its own, which links find at `app.state`. A function is called once, before
   * the first request. A state that is disposable is disposed of when the server closes.
   * @example
   * App.withState(async () => ({ db: await connect() })).get("/users", ({ app }) => app.state.db.users());
   */
  static withState<A, S extends object = object>(
    state: A | (() => A | Promise<A>),
    options?: AppOptions<S>,
  ): App<A, S> {
    const app = new App<A, S>(options);
    app.#runtime.state = new AppState(state);
    return app;
  }

  /**
   * The app's own state. If a function creates it, it is available from the first request, or once `serve` resolves.
   */
  get state(): A {
    return this.#runtime.state.value as A;
  }

  /**
   * Registers a route for any method or methods.
   * @example
   * app.on(["PUT", "PATCH"], "/users/:id", save);
   */
  // biome-ignore format: five results to a line
  on<
    Path extends string,
    R0 = Pending, R1 = Pending, R2 = Pending, R3 = Pending, R4 = Pending,
    R5 = Pending, R6 = Pending, R7 = Pending, R8 = Pending, R9 = Pending,
  >(
    method: string | readonly string[],
    path: Path,
    ...links: Ladder<S, ParamsOf<Path>, A, R0, R1, R2, R3, R4, R5, R6, R7, R8, R9>
  ): App<A, S> {
    return this.#route([method].flat(), path, links);
  }

  /**
   * Registers links for every request, or for those under a prefix. The prefix is removed from the URL they see.
   * @example
   * app.use(signIn).use("/admin", requireAdmin, adminApp);
   */
  // biome-ignore format: five results to a line
  use<
    const First,
    R0 = Pending, R1 = Pending, R2 = Pending, R3 = Pending, R4 = Pending,
    R5 = Pending, R6 = Pending, R7 = Pending, R8 = Pending, R9 = Pending,
  >(
    // One signature covers both forms, because with two overloads the compiler reports errors against the wrong one.
    ...links: UseLadder<S, A, First, R0, R1, R2, R3, R4, R5, R6, R7, R8, R9>
  ): App<A, AfterUse<S, First, [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9]>>;
  use(...links: unknown[]): unknown {
    const prefix = typeof links[0] === "string" ? (links.shift() as string) : "/";
    this.#runtime.router.use(prefix, this.#steps(links, `use("${prefix}")`, /^\/*$/.test(prefix)));
    return this;
  }

  /**
   * Registers the links that return the body of a 404. They do not run in a nested or mounted app.
   * @example
   * app.notFound(({ req }) => ({ missing: req.path }));
   */
  // biome-ignore format: five results to a line
  notFound<
    R0 = Pending, R1 = Pending, R2 = Pending, R3 = Pending, R4 = Pending,
    R5 = Pending, R6 = Pending, R7 = Pending, R8 = Pending, R9 = Pending,
  >(
    ...links: Ladder<S, object, A, R0, R1, R2, R3, R4, R5, R6, R7, R8, R9>
  ): App<A, S> {
    this.#runtime.notFound.push(...this.#steps(links, "notFound()"));
    return this;
  }

  /**
   * Lists each method of each route, including those of nested apps, in the order that requests reach them.
   * @example
   * console.table(app.routes());
   */
  routes(): RouteInfo[] {
    return listRoutes(this.#runtime).map(({ method, path }) => ({ method, path }));
  }

  /**
   * Creates the app's state, then listens.
   * @example
   * const server = await app.serve("127.0.0.1:3000");
   * await server.close({ deadline: 5000 });
   */
  serve(address: Address): Promise<Server> {
    return serve(this.#runtime, address);
  }

  #verb(method: string): Verb<A, S> {
    return (path, ...links) => this.#route([method], path, links);
  }

  #route(methods: readonly string[], path: string, links: readonly unknown[]): this {
    if (methods.length === 0 || !methods.every((method) => typeof method === "string" && METHOD.test(method))) {
      throw new TypeError(`on() takes a method or methods first, such as "GET", not ${JSON.stringify(methods)}`);
    }
    const names = methods.map((method) => method.toUpperCase());
    if (typeof path !== "string") {
      throw new TypeError(`${names.join(", ")}: a route starts with one path, as a string, not ${String(path)}`);
    }
    this.#runtime.router.route(names, path, this.#steps(links, `${names.join(", ")} ${path}`));
    return this;
  }

  #steps(links: readonly unknown[], place: string, isForAllRequests = false): readonly Step[] {
    if (links.length === 0) throw new TypeError(`${place}: give it at least one link`);
    return this.#runtime.register(toSteps(links, place), isForAllRequests);
  }
}
