// The places where an app can take sockets, and clients for them.
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { connect as connectTls } from "node:tls";
import { promisify } from "node:util";
import { around } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { routeUpgrades, upgrade } from "ratpack-ts/upgrade";
import { WebSocket, WebSocketServer } from "ws";
import { expresses, koas, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { afterTest } from "../../../support/hooks.mjs";
import { eventually } from "../../../support/kit.mjs";
import { tls } from "../../../support/transports.mjs";
import { HOST, serve } from "../../../support/wire.mjs";

async function served(app, options = {}) {
  const server = await serve(app, options);
  return { raw: server.raw, close: () => server.close(), isSecure: "tls" in options };
}

async function hosted(listener, isSecure = false) {
  const raw = isSecure ? https.createServer(tls(), listener) : http.createServer(listener);
  afterTest(() => raw.close().closeAllConnections());
  await once(raw.listen(0, HOST), "listening");
  return { raw, close: () => promisify(raw.close).call(raw), isSecure };
}

export const places = {
  served,
  "served with TLS": (app) => served(app, { tls: tls() }),
  "on the TLS fallback of HTTP/2": (app) => served(app, { tls: tls(), http2: true }),
  "as the listener of an HTTPS server": (app) => hosted(app.listener, true),
};
for (const [name, express] of expresses) {
  places[`in ${name}`] = (app) => hosted(quietExpress(express).use(toExpress(app)));
}
for (const [name, Koa] of koas) places[`in ${name}`] = (app) => hosted(quietKoa(Koa).use(toKoa(app)).callback());

/** Routes the upgrades of a server that one of `places` made, and gives it with its clients. */
export async function routed(placed, options = undefined) {
  const server = await placed;
  routeUpgrades(server.raw, options);
  return clientsOf(server);
}

export function clientsOf(server) {
  const { raw, isSecure } = server;
  const { port } = raw.address();
  const ca = isSecure ? tls().cert : undefined;
  return {
    ...server,
    port,
    knock: (path = "/", headers = {}) => knock(`${isSecure ? "wss" : "ws"}://${HOST}:${port}${path}`, { headers, ca }),
    /** A bare connection that has sent this text, and never closes its half by itself. */
    dial(sent) {
      const tcp = net.connect({ port, host: HOST, allowHalfOpen: true }).on("error", () => {});
      const socket = isSecure ? connectTls({ socket: tcp, host: HOST, ca }).on("error", () => {}) : tcp;
      afterTest(() => socket.destroy());
      const peer = { tcp, socket, text: "", heard: (part) => eventually(() => peer.text.includes(part)) };
      socket.on("data", (data) => {
        peer.text += data.toString("latin1");
      });
      socket.write(sent);
      return peer;
    },
    /** Waits until the server has no connection. */
    async emptied() {
      while ((await promisify(raw.getConnections).call(raw)) > 0) await sleep(5);
    },
  };
}

/** Opens a WebSocket. Gives a 101 with `say(text)`, which gives the next message, or else the refusal. */
export function knock(url, options = {}) {
  const ws = new WebSocket(url, options);
  afterTest(() => ws.terminate());
  const closed = new Promise((resolve) => ws.on("close", resolve));
  const say = async (message) => {
    ws.send(message);
    return String((await once(ws, "message"))[0]);
  };
  return new Promise((resolve, reject) => {
    ws.on("error", reject).on("open", () => resolve({ status: 101, ws, say, closed }));
    ws.on("unexpected-response", (_request, res) => {
      text(res).then((body) => resolve({ status: res.statusCode, headers: res.headers, text: body }), reject);
    });
  });
}

export function handshake(path = "/", { key = "AAAAAAAAAAAAAAAAAAAAAA==", more = [] } = {}) {
  const lines = [`GET ${path} HTTP/1.1`, "Host: app.test", "Connection: Upgrade", "Upgrade: websocket"];
  return [...lines, "Sec-WebSocket-Version: 13", `Sec-WebSocket-Key: ${key}`, ...more, "", ""].join("\r\n");
}

/** A client's text frame of under 126 bytes. Its mask of zeros leaves the text as it is. */
export const frame = (message) => Buffer.from([0x81, 0x80 | message.length, 0, 0, 0, 0, ...Buffer.from(message)]);

/** Completes the handshake with ws, and sends each message back after `prefix`. */
export function accept(req, socket, head, prefix = "") {
  new WebSocketServer({ noServer: true }).handleUpgrade(req, socket, head, (ws) => {
    ws.on("error", () => {}).on("message", (data) => ws.send(`${prefix}${data}`));
  });
}

export const echo = upgrade(({ req }, socket, head) => accept(req.raw, socket, head));

/** An `around` link that puts each status that it sees in `statuses`. */
export const watching = (statuses) => around(async (_ctx, next) => void statuses.push((await next()).status));
