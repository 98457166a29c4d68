import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { type Address, explain, parseAddress, serverUrl } from "./address.js";
import { createServer, type RawServer } from "./create.js";
import { makeDrainer } from "./drain.js";
import type { Service } from "./service.js";

/** A server that is listening. */
export interface Server {
  /** Such as `http://127.0.0.1:3000`. */
  readonly url: string;
  /** The port that was taken, or 0 on a Unix socket. */
  readonly port: number;
  /** Node's own server, for WebSocket upgrades and the like. */
  readonly raw: RawServer;
  /**
   * Stops accepting, drops idle connections, and lets requests finish. What is left after `deadline`
   * milliseconds, 10,000 by default, is cut. Then the app's state is disposed of.
   */
  close(options?: { deadline?: number }): Promise<void>;
}

export async function serve(service: Service, address: Address): Promise<Server> {
  const options = parseAddress(address);
  const { host, port, path } = options;
  const raw = createServer(service, options);
  const drain = makeDrainer(raw, options);
  const stop = await service.start();
  try {
    await once(raw.listen(path === undefined ? { host, port } : { path }), "listening");
  } catch (error) {
    await stop(0);
    throw explain(error as Error, options);
  }

  const bound = raw.address() as AddressInfo | string;
  let closing: Promise<void> | undefined;
  return {
    url: serverUrl(bound, options),
    port: typeof bound === "string" ? 0 : bound.port,
    raw,
    async close({ deadline = 10_000 } = {}) {
      if (!(deadline >= 0)) throw new TypeError(`A deadline is a number of milliseconds, not ${deadline}`);
      const latest = performance.now() + deadline;
      closing ??= drain(deadline).then(() => stop(latest));
      await closing;
    },
  };
}
