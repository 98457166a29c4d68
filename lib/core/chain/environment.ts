// What a request's chain runs in: the options of its apps, and the server or host around them.

import { DEFAULT_FIELD_LIMIT } from "../../http/body/collect.js";
import type { Trust, TrustProxy } from "../../http/connection/client.js";
import type { HttpRequest } from "../../http/request/request.js";
import type { Format } from "../../http/response/reply.js";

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
