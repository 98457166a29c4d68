// What a request's chain runs in: the options of its apps, and the server or host around them.
import type { Client, Trust, TrustProxy } from "../connection/client.js";
import type { BodyReader } from "../request/body.js";
import { DEFAULT_FIELD_LIMIT } from "../request/field-limit.js";
import type { HttpRequest } from "../request/request.js";
import type { Format } from "../response/reply.js";
import type { Exchange } from "./exchange.js";

export type Params = Record<string, unknown>;

/** The options that hold inside an app. What it does not set, it has from outside. */
export interface ScopeOptions {
  readonly bodyLimit: number;
  readonly fieldLimit: number;
  readonly format: Format | undefined;
  readonly secrets: readonly string[] | undefined;
  /** `caseSensitive` and `strict` are defaults for apps that do not set them. They never come from a parent app. */
  readonly caseSensitive: boolean;
  readonly strict: boolean;
}

export const DEFAULT_OPTIONS: ScopeOptions = {
  bodyLimit: 2 ** 20,
  fieldLimit: DEFAULT_FIELD_LIMIT,
  format: undefined,
  secrets: undefined,
  caseSensitive: false,
  strict: false,
};

/** What changes as a request goes into an app, a prefix or a route, and changes back as it comes out. */
export interface Scope {
  readonly app: { readonly state: unknown };
  readonly options: ScopeOptions;
  /** The prefixes that are taken off the URL, as the client spelled them. */
  readonly base: string;
  /** The same prefixes, as their patterns. */
  readonly basePattern: string;
  params: Params;
}

/** What all the requests of the outermost app share. */
export interface Settings {
  /** Absent if the option was not given. */
  readonly trustProxy: TrustProxy | undefined;
  readonly trust: Trust;
  /** Counts the promises that links are waiting for, so that the app's state is not disposed of under them. */
  readonly work: { pending: number; isStopped: boolean };
  logError(error: unknown, req?: HttpRequest): void;
}

/** What runs the chain: a ratpack server, or other code that has the chain inside it. */
export interface Environment {
  readonly settings: Settings;
  readonly bodyReader: BodyReader;
  /** What holds outside every app. */
  readonly options: ScopeOptions;
  /** Set only inside other code: what that had made of the request before the chain got it. */
  readonly received?: { readonly originalUrl: string; readonly params: Params; readonly state: object };
  clientOf(exchange: Exchange): Client;
}
