// What a request's chain runs in: the options of its apps, and the server or host around them.

import { DEFAULT_FIELD_LIMIT } from "../../http/body/collect.js";
import type { Trust, TrustProxy } from "../../http/connection/client.js";
import type { HttpRequest } from "../../http/request/request.js";
import type { Format } from "../../http/response/reply.js";

export type Params = Record<string, unknown>;

/** The options that apply inside an app. Those that the app does not set are inherited. */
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

/** The values that change when a request enters an app, a prefix or a route, and are restored when it leaves. */
export interface Scope {
  readonly app: { readonly state: unknown };
  readonly options: ScopeOptions;
  /** The prefixes removed from the URL, as the client spelled them. */
  readonly base: string;
  /** The same prefixes, as their patterns. */
  readonly basePattern: string;
  params: Params;
}

/** What all the requests of the outermost app share. */
export interface Settings {
  /** `undefined` if the option was not set. */
  readonly trustProxy: TrustProxy | undefined;
  readonly trust: Trust;
  /** Counts the promises that links are awaiting, so that the app's state is not disposed of while they use it. */
  readonly work: { pending: number; isStopped: boolean };
  logError(error: unknown, req?: HttpRequest): void;
}
