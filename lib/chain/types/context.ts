// The argument that every link gets.
import type { Cookies } from "../../cookies/cookie-types.js";
import type { HttpRequest } from "../../request/request.js";
import type { Reply } from "../../response/reply.js";

/** What a link may say that it needs. */
export interface Needs {
  state?: object;
  params?: object;
  app?: unknown;
}

/** What `Context` stands for, with each part spelled out. */
export interface LinkContext<State, Params, AppState> {
  readonly req: HttpRequest;
  /** The response so far, if an earlier link gave one. */
  readonly res: Reply | undefined;
  /** Headers that go out with whichever response is sent, errors included. */
  readonly resHeaders: Headers;
  /** Reads the cookies of the request, and sets those of the response. */
  readonly cookies: Cookies;
  /** The decoded params of the path. */
  readonly params: Params;
  /** What earlier links passed on. */
  readonly state: State;
  /** The innermost app. Its `state` lasts as long as it does. */
  readonly app: { readonly state: AppState };
}

/**
 * The one argument of a link. Say what the link needs, and it compiles only where that is given.
 * @example
 * const greet = ({ state }: Context<{ state: { user: string } }>) => `hello, ${state.user}`;
 */
export type Context<N extends Needs = object> = LinkContext<
  N extends { state: infer State } ? State & Loose<State> : object,
  N extends { params: infer Params } ? Params & Loose<Params> : object,
  N extends { app: infer AppState } ? AppState : unknown
>;

/**
 * The compiler refuses a value that has none of the fields of an all-optional type, unless that type is joined
 * with `object`. Other types are left alone, since the join adds a line to their error messages.
 */
type Loose<Fields> = object extends Fields ? object : unknown;
