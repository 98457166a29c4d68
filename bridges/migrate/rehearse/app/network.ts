// Keeps the app from connecting to any other machine, since each request is sent many times.
import { isIPv4, Socket } from "node:net";

type Target = { host?: string; path?: string };

/** `onBlocked` is called with each host that the app is kept from. */
export function allowOnlyLoopback(allowedHosts: readonly string[], onBlocked: (host: string) => void): void {
  const { connect } = Socket.prototype;
  const allowed = allowedHosts.map((host) => host.toLowerCase().replace(/^([^:]+):\d+$/, "$1"));
  Socket.prototype.connect = function (this: Socket, ...args: unknown[]): Socket {
    const { host, path } = targetOf(args);
    if (path || !host || isLoopback(host) || allowed.includes(host.toLowerCase()))
      return Reflect.apply(connect, this, args);
    onBlocked(host);
    const error = new Error(`A rehearsal does not connect to ${host}. Use a stub, or give --allow-host ${host}.`);
    // As a socket that is still connecting, it keeps what is written to it until it fails.
    Object.assign(this, { connecting: true });
    setImmediate(() => this.destroy(Object.assign(error, { code: "ECONNREFUSED" })));
    return this;
  };
}

/** `net.connect` passes its arguments on as one array. */
function targetOf(args: readonly unknown[]): Target {
  const [first, second] = Array.isArray(args[0]) ? args[0] : args;
  if (typeof first === "object" && first !== null) return first;
  return Number.isNaN(Number(first)) ? { path: String(first) } : { host: typeof second === "string" ? second : "" };
}

function isLoopback(host: string): boolean {
  const name = host
    .toLowerCase()
    .replace(/^\[|\]$|\.$/g, "")
    .replace(/^::ffff:/, "");
  return isIPv4(name) ? /^127\.|^0\.0\.0\.0$/.test(name) : /^(?:(?:.+\.)?localhost|::1?)$/.test(name);
}
