import { CLIENT_LEFT, onClosed } from "../../http/connection/closing.js";
import { pathOf } from "../../http/url.js";
import type { Settings } from "../chain/environment.js";
import type { Exchange } from "../chain/exchange.js";

export const LEVELS = ["trace", "debug", "info", "warn", "error", "silent"] as const;

/** The level at which requests are logged. `"silent"` leaves only the errors. */
export type LogLevel = (typeof LEVELS)[number];

type Level = Exclude<LogLevel, "silent">;
type Log = (fields: object, message: string) => void;

/** pino, `console`, or anything with their methods. */
export type Logger = { error: Log } & Partial<Record<Level, Log>>;

/** Logs a request when it ends. Returns a function that cancels the log entry. */
export type RequestLog = (exchange: Exchange) => () => void;

// Client input goes into fields, which loggers escape, and never into the message, which they format. The query is left
// out, since it may hold a secret.

export function errorLog(logger: Logger): Settings["logError"] {
  return (err, req) =>
    log(logger, "error", { err, ...(req && { method: req.method, path: pathOf(req.originalUrl) }) }, "request failed");
}

export function makeRequestLog(options: { logger?: Logger; logLevel?: LogLevel }): RequestLog | undefined {
  const { logger, logLevel: level = "info" } = options;
  if (!logger || level === "silent") return undefined;
  return (exchange) => {
    let isWanted = true;
    const began = performance.now();
    const { req, raw } = exchange;
    const { method } = req;
    onClosed(raw, () => {
      if (!isWanted) return;
      const ms = Math.round((performance.now() - began) * 100) / 100;
      const fields = {
        method,
        path: pathOf(req.originalUrl),
        status: raw.headersSent ? raw.statusCode : CLIENT_LEFT,
        ms,
      };
      log(logger, level, fields, raw.finished ? "request completed" : "request aborted");
    });
    return () => {
      isWanted = false;
    };
  };
}

function log(logger: Logger, level: Level, fields: object, message: string): void {
  try {
    const result: unknown = logger[level]?.(fields, message);
    if (result instanceof Promise) result.catch((error) => console.error(message, error));
  } catch (error) {
    console.error(message, error); // A broken logger, or an unprintable error, must not break the server.
  }
}
