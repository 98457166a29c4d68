import type { ServerResponse } from "node:http";
import { hasClientLeft, wasSentWhole } from "../shared/ending.js";
import type { AnswerEvent } from "./events.js";

/** How a response that is closed came out, for its client. */
export function healthOf(res: ServerResponse): AnswerEvent["health"] {
  if (!wasSentWhole(res)) return hasClientLeft(res) ? "client left" : "failed";
  if (res.statusCode >= 500) return "failed";
  return res.statusCode >= 400 ? "refused" : "well";
}

export function statusOf(res: ServerResponse, health: AnswerEvent["health"]): number {
  // A response may be ended after its socket was destroyed, and then its head goes nowhere.
  if (res.headersSent && !(health === "failed" && res.writableEnded && res.socket?.bytesWritten === 0))
    return res.statusCode;
  return health === "client left" ? 499 : 500;
}
