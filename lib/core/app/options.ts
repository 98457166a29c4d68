import type { JsonOptions } from "../../http/body/json.js";
import { compileTrust, type TrustProxy } from "../../http/connection/client.js";
import type { ScopeOptions, Settings } from "../chain/environment.js";
import { errorLog, LEVELS, type Logger, type LogLevel } from "./log.js";

/** Options for `new App` and `App.withState`. */
export interface AppOptions<State = object> {
  /** Creates each request's initial `state`. */
  initial?: () => State;
  /** The maximum size of a request body in bytes, both as sent and once decompressed. 1 MiB by default. */
  bodyLimit?: number;
  /** The most fields or parts that a form may have. 10,000 by default. */
  fieldLimit?: number;
  /** How JSON bodies are written. Each key overrides the same setting of an Express home app. */
  json?: JsonOptions;
  /** Whether bodies get Express's weak ETag, and requests with a fresh cached copy get a 304. Off by default. */
  etag?: boolean;
  /** Whether ratpack's own error pages are `application/problem+json` (RFC 9457). Off by default. */
  problemDetails?: boolean;
  /** Secrets for signed cookies. The first is used to sign, and all are tried to verify. */
  secrets?: readonly string[];
  /** The proxies whose forwarding headers are trusted. By default a home app decides. Without one, none are trusted. */
  trustProxy?: TrustProxy;
  /** Whether `/About` differs from `/about`. Off by default, unless an Express home app says so. */
  caseSensitive?: boolean;
  /** Whether `/about/` differs from `/about`. Off by default, unless an Express home app says so. */
  strict?: boolean;
  /** Logs each request and each unexpected error. Without a logger, only errors are logged, to the console. */
  logger?: Logger;
  /** The level at which requests are logged. `"info"` by default. */
  logLevel?: LogLevel;
}

const JSON_KEYS = ["replacer", "spaces", "escape"];

export function checkOptions(options: AppOptions<unknown>): void {
  const { initial, bodyLimit, fieldLimit, json, etag, problemDetails, secrets, logger, logLevel } = options;
  if (initial !== undefined && typeof initial !== "function") {
    throw new TypeError("initial must be a function, so that each request gets a state of its own");
  }
  if (bodyLimit !== undefined && !(typeof bodyLimit === "number" && bodyLimit >= 0)) {
    throw new TypeError(`bodyLimit must be a number of bytes, such as 1024 * 1024, not ${JSON.stringify(bodyLimit)}`);
  }
  if (fieldLimit !== undefined && !(typeof fieldLimit === "number" && fieldLimit >= 0)) {
    throw new TypeError(`fieldLimit must be a number of fields, such as 1000, not ${JSON.stringify(fieldLimit)}`);
  }
  if (json !== undefined && (typeof json !== "object" || Object.keys(json).some((key) => !JSON_KEYS.includes(key)))) {
    throw new TypeError(`json must be an object with no other keys than ${JSON_KEYS.join(", ")}`);
  }
  for (const [name, value] of Object.entries({ etag, problemDetails })) {
    if (value !== undefined && typeof value !== "boolean")
      throw new TypeError(`${name} must be true or false, not ${JSON.stringify(value)}`);
  }
  if (secrets !== undefined && !(Array.isArray(secrets) && secrets.length > 0 && secrets.every(isSecret))) {
    throw new TypeError("secrets must be an array of one or more strings, none of them empty or undefined");
  }
  if (logLevel !== undefined && !LEVELS.includes(logLevel)) {
    throw new TypeError(`logLevel must be one of ${LEVELS.join(", ")}, not ${JSON.stringify(logLevel)}`);
  }
  if (logger !== undefined && typeof logger?.error !== "function") {
    throw new TypeError("logger must have the methods of pino or console");
  }
}

export function makeSettings({ trustProxy, logger }: AppOptions<unknown>): Settings {
  return {
    trustProxy,
    trust: compileTrust(trustProxy ?? false),
    work: { pending: 0, isStopped: false },
    logError: errorLog(logger ?? console),
  };
}

/** Returns a function that merges an app's options over the inherited ones, key by key. */
export function inheritance(options: AppOptions<unknown>): (outer: ScopeOptions) => ScopeOptions {
  const { bodyLimit, fieldLimit, secrets, json, etag, problemDetails } = options;
  const own = defined({ bodyLimit, fieldLimit, secrets });
  const format = defined({ ...json, etag, problemDetails });
  if (!own && !format) return (outer) => outer;
  let last: { outer: ScopeOptions; outerFormat: ScopeOptions["format"]; merged: ScopeOptions } | undefined;
  return (outer) => {
    const outerFormat = outer.format; // A host's format may change between requests.
    if (last?.outer !== outer || last.outerFormat !== outerFormat) {
      last = {
        outer,
        outerFormat,
        merged: { ...outer, ...own, format: format ? { ...outerFormat, ...format } : outerFormat },
      };
    }
    return last.merged;
  };
}

/** Returns the fields that are not `undefined`, or `undefined` if there are none. */
function defined<Fields extends object>(fields: Fields): Partial<Fields> | undefined {
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined);
  return entries.length > 0 ? (Object.fromEntries(entries) as Partial<Fields>) : undefined;
}

function isSecret(value: unknown): boolean {
  return typeof value === "string" && value !== "";
}
