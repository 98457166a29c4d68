import type { Settings } from "../chain/exchange.js";
import { onClosed } from "../http/closing.js";
import { pathOf } from "../http/target.js";

export const LEVELS = ["trace", "debug", "info", "warn", "error", "silent"] as const;

/** The level at which requests are logged. `"silent"` leaves only the errors. */
export type LogLevel = (typeof LEVELS)[number];

type Level = Exclude<LogLevel, "silent">;
type Log = (fields: object, message: string) => void;

/** pino, `console`, or anything with their methods. */
export type Logger = { error: Log } & Partial<Record<Level, Log>>;

// What a client sent goes into fields, which loggers escape, and never into the message, which they
// format. The query is left out, since it may hold a secret.

export function errorLog(logger: Logger): Settings["logError"] {
  return (err, req) =>
    log(logger, "error", { err, ...(req && { method: req.method, path: pathOf(req.originalUrl) }) }, "request failed");
}

export function requestLog(logger: Logger, level: Level): Settings["logRequest"] {
  return (exchange) => {
    const began = performance.now();
    const { req, raw } = exchange;
    const { method } = req;
    onClosed(raw, () => {
      if (exchange.isHandedOver) return;
      const ms = Math.round((performance.now() - began) * 100) / 100;
      const fields = { method, path: pathOf(req.originalUrl), status: raw.headersSent ? raw.statusCode : 499, ms };
      log(logger, level, fields, raw.finished ? "request completed" : "request aborted");
    });
  };
}

function log(logger: Logger, level: Level, fields: object, message: string): void {
  try {
    logger[level]?.(fields, message);
  } catch (error) {
    console.error(fields, message, error); // A broken logger must not break the server too.
  }
}
