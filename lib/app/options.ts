import type { Settings } from "../chain/exchange.js";
import { compileTrust, type TrustProxy } from "../http/client.js";
import { errorLog, LEVELS, type Logger, type LogLevel, requestLog } from "./log.js";

/** What `new App` and `App.withState` take. */
export interface AppOptions<State = object> {
  /** Makes each request's first `state`. */
  initial?: () => State;
  /** The most bytes that a request body may have, as sent and as inflated. 1 MiB by default. */
  bodyLimit?: number;
  /** The proxies whose forwarding headers are believed. None by default. */
  trustProxy?: TrustProxy;
  /** Whether `/About` differs from `/about`. Off by default. */
  caseSensitive?: boolean;
  /** Whether `/about/` differs from `/about`. Off by default. */
  strict?: boolean;
  /** Hears of each request and each unexpected error. Without one, only errors are logged, to the console. */
  logger?: Logger;
  /** The level at which requests are logged. `"info"` by default. */
  logLevel?: LogLevel;
}

export function checkOptions({ initial, bodyLimit, logger, logLevel }: AppOptions<unknown>): void {
  if (initial !== undefined && typeof initial !== "function") {
    throw new TypeError("initial must be a function, so that each request gets a state of its own");
  }
  if (bodyLimit !== undefined && !(typeof bodyLimit === "number" && bodyLimit >= 0)) {
    throw new TypeError(`bodyLimit must be a number of bytes, such as 1024 * 1024, not ${JSON.stringify(bodyLimit)}`);
  }
  if (logLevel !== undefined && !LEVELS.includes(logLevel)) {
    throw new TypeError(`logLevel must be one of ${LEVELS.join(", ")}, not ${JSON.stringify(logLevel)}`);
  }
  if (logger !== undefined && typeof logger?.error !== "function") {
    throw new TypeError("logger must have the methods of pino or console");
  }
}

export function settingsOf({ trustProxy = false, logger, logLevel = "info" }: AppOptions<unknown>): Settings {
  return {
    trustProxy,
    trust: compileTrust(trustProxy),
    logError: errorLog(logger ?? console),
    logRequest: logger && logLevel !== "silent" ? requestLog(logger, logLevel) : undefined,
  };
}
