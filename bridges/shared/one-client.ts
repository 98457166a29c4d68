// One client for all sides. Each framework works out the address from its own app's proxy setting, so
// where that is not the setting that rules, the ruling answers are put on the request itself.
import type { IncomingMessage } from "node:http";

/** Without these headers, no setting makes a difference. */
export function isForwarded({ headers }: IncomingMessage): boolean {
  return "x-forwarded-for" in headers || "x-forwarded-proto" in headers || "x-forwarded-host" in headers;
}

/** Hides the getters of `target`'s prototype behind values. */
export function pin(target: object, values: object): void {
  for (const [name, value] of Object.entries(values)) {
    Object.defineProperty(target, name, { value, writable: true, configurable: true });
  }
}
