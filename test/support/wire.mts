// Real servers on loopback, and clients for what supertest would tidy up or cannot leave unfinished.
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { buffer } from "node:stream/consumers";
import { afterTest } from "./hooks.mjs";
import { eventually } from "./kit.mjs";

export const HOST = "127.0.0.1";

export async function serve(app, options = {}) {
  const server = await app.serve(options.path ? options : { host: HOST, port: 0, ...options });
  afterTest(() => server.close({ deadline: 0 }));
  return server;
}

/** The port of a ratpack, Express or Koa app, or of a bare listener. */
export async function listen(target) {
  if (target.serve) return (await serve(target)).port;
  return portOf(http.createServer(target.callback?.() ?? target));
}

/** Has a Node server listen until the test is over. */
export async function portOf(server) {
  server.listen(0, HOST);
  afterTest(() => {
    server.close();
    server.closeAllConnections?.(); // An HTTP/2 server has none.
  });
  await once(server, "listening");
  return server.address().port;
}

/** Starts a request, which the test ends, reads or abandons. */
export function begin(port, line, headers = {}) {
  const [method, path] = line.split(" ");
  const request = http.request({ host: HOST, port, method, path, headers, agent: false }).on("error", () => {});
  afterTest(() => request.destroy());
  return request;
}

/** Sends `"METHOD /path"` exactly as it is written. The answer's body is not decompressed. */
export async function send(port, line, { headers = {}, body = undefined, json = undefined } = {}) {
  const type = json === undefined ? {} : { "content-type": "application/json" };
  const request = begin(port, line, { host: "app.test", ...type, ...headers });
  const [response] = await once(request.end(json === undefined ? body : JSON.stringify(json)), "response");
  const bytes = await buffer(response);
  const { statusCode: status, statusMessage: phrase, trailers } = response;
  return { status, phrase, headers: response.headers, trailers, bytes, text: bytes.toString() };
}

/** A bare connection that has sent these lines. `heard(text)` waits for that text to come back. */
export function connect(port, ...lines) {
  const socket = net.connect(port, HOST).on("error", () => {});
  afterTest(() => socket.destroy());
  const peer = { socket, text: "", heard: (text) => eventually(() => peer.text.includes(text)) };
  socket.on("data", (data) => {
    peer.text += data;
  });
  socket.write(lines.join("\r\n"));
  return peer;
}

export function multipart(...parts) {
  const body = parts.map(
    ([disposition, content]) => `--cut\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`,
  );
  return { headers: { "content-type": "multipart/form-data; boundary=cut" }, body: `${body.join("")}--cut--\r\n` };
}

export const urlencoded = (body) => ({ headers: { "content-type": "application/x-www-form-urlencoded" }, body });
