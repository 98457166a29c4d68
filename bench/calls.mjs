// What is timed by a loop in the server's own process, with no load from outside. Each returns the function to call.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { connect } from "node:net";
import { promisify } from "node:util";
import { ratpackModule, ratpackPath } from "./checkout.mjs";

const require = createRequire(import.meta.url);
const USER = JSON.stringify({ id: "42", name: "erik", admin: false });

const HANDSHAKE = [
  "GET /socket HTTP/1.1",
  "Host: localhost",
  "Connection: Upgrade",
  "Upgrade: websocket",
  "Sec-WebSocket-Version: 13",
  "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==",
].join("\r\n");

/** The client is a bare socket, so that it costs both sides little, and the same. */
const handshakeWith = (port) => async () => {
  const socket = connect(port, "127.0.0.1");
  socket.write(`${HANDSHAKE}\r\n\r\n`);
  const [head] = await once(socket, "data");
  socket.resetAndDestroy();
  return String(head).startsWith("HTTP/1.1 101") ? USER : String(head);
};

/** `listen` is the source of an expression that starts the server, and resolves to its port. */
const freshProcess = (listen) => async () => {
  const ask =
    'require("node:http").get({ host: "127.0.0.1", port, path: "/users/42" }, (res) => res.on("end", process.exit).pipe(process.stdout))';
  return (await promisify(execFile)(process.execPath, ["-e", `const user = ${USER}; ${listen}.then((port) => ${ask})`]))
    .stdout;
};

export const calls = {
  async "a WebSocket handshake"() {
    const { routeUpgrades, upgrade } = ratpackModule("/upgrade");
    const sockets = new (require("ws").WebSocketServer)({ noServer: true });
    const accept = upgrade(({ req }, socket, head) =>
      sockets.handleUpgrade(req.raw, socket, head, (ws) => ws.on("error", () => {})),
    );
    const server = await new (ratpackModule().App)().get("/socket", accept).serve("127.0.0.1:0");
    routeUpgrades(server.raw);
    return handshakeWith(server.port);
  },
  async "@fastify/websocket"() {
    const app = await require("fastify")().register(require("@fastify/websocket"));
    await app.get("/socket", { websocket: true }, () => {}).listen({ host: "127.0.0.1", port: 0 });
    return handshakeWith(app.server.address().port);
  },

  TestApp() {
    const client = new (ratpackModule("/testing").TestApp)(
      new (ratpackModule().App)().get("/users/:id", () => JSON.parse(USER)),
    );
    return async () => (await client.get("/users/42")).text();
  },
  "Fastify's inject"() {
    const app = require("fastify")().get("/users/:id", async () => JSON.parse(USER));
    return async () => (await app.inject("/users/42")).body;
  },

  "from require to the first answer": () =>
    freshProcess(
      `new (require(${JSON.stringify(ratpackPath())}).App)().get("/users/:id", () => user).serve("127.0.0.1:0").then(({ port }) => port)`,
    ),
  "Fastify, from require": () =>
    freshProcess(
      `require(${JSON.stringify(require.resolve("fastify"))})().get("/users/:id", async () => user).listen({ host: "127.0.0.1", port: 0 }).then((url) => new URL(url).port)`,
    ),
};
