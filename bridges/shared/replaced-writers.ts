import { ServerResponse } from "node:http";

export const WRITERS = ["writeHead", "write", "end"] as const;

/** Whether an app has replaced one of these on a prototype of its responses, such as Express's `app.response`. */
export function replacesWriters(
  prototype: ServerResponse,
  names: readonly (typeof WRITERS)[number][] = ["write", "end"],
): boolean {
  return (
    prototype instanceof ServerResponse && names.some((name) => prototype[name] !== ServerResponse.prototype[name])
  );
}
