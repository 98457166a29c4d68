// One event in the `text/event-stream` format of the HTML standard, in which a line break ends a field.

import { type JsonOptions, toJson } from "../body/json.js";
import { TypedText } from "../body/kinds.js";

/** An event with more than its text. */
export interface ServerSentEvent {
  /** Text and `html` are sent as they are, and any other value as JSON. */
  data?: unknown;
  /** The name that a client listens for. `"message"` by default. */
  event?: string | undefined;
  /** What a client that reconnects sends as `Last-Event-ID`. */
  id?: string | number | undefined;
  /** How many milliseconds a client waits before it reconnects. */
  retry?: number | undefined;
}

const FIELDS = ["data", "event", "id", "retry"];

export function eventText(given: unknown, replacer: JsonOptions["replacer"]): string {
  const { data, event, id, retry } = toEvent(given);
  let text = "";
  if (event !== undefined && event !== null) text += `event: ${oneLine(event)}\n`;
  if (id !== undefined && id !== null) text += `id: ${oneLine(id)}\n`;
  // A client ignores a retry that is not all digits.
  const delay = typeof retry === "number" ? Math.round(retry) : retry;
  if (delay !== undefined && /^\d+$/.test(String(delay))) text += `retry: ${delay}\n`;
  // A client drops an event that has no data line, even if it has a name.
  if (data !== undefined || event) {
    // JSON with no indentation is one line.
    const lines =
      data === undefined || isText(data)
        ? String(data ?? "").replace(/\r\n|\r|\n/g, "\ndata: ")
        : toJson(data, replacer ? { replacer } : undefined);
    text += `data: ${lines}\n`;
  }
  return `${text}\n`;
}

function toEvent(given: unknown): ServerSentEvent {
  if (isText(given)) return { data: given };
  if (typeof given === "object" && given !== null && !(Symbol.iterator in given)) {
    // An object with no `data` and fields of its own was meant as the data, and would be lost.
    if ("data" in given) return given;
    if (FIELDS.some((key) => key in given) && Object.keys(given).every((key) => FIELDS.includes(key))) return given;
  }
  throw new TypeError("An event is text or { data, event, id, retry }. To send another value, give { data: value }.");
}

function isText(value: unknown): boolean {
  return typeof value === "string" || value instanceof TypedText;
}

/** These are replaced and not refused, or one client's text could break the streams of all the others. */
function oneLine(value: string | number): string {
  return String(value).replace(/[\r\n\0]/g, " ");
}
