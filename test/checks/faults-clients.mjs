// The same requests over HTTP/1 and HTTP/2. An answer is given as its status, a space and its text.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import net from "node:net";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { HOST } from "./faults-placements.mjs";

const PATIENCE_MS = 120_000;
const JSON_TYPE = { "content-type": "application/json" };
const MALFORMED = [
  "GET /native/echo/%zz HTTP/1.1\r\nHost: a\r\nConnection: close",
  "NOT HTTP",
  "GET / HTTP/1.1\r\nBad Header",
  "GET / HTTP/1.1",
];

export const clientFor = (placement, port) => (placement === "HTTP/2" ? http2Client(port) : http1Client(port));

const patient = (stream) => stream.setTimeout(PATIENCE_MS, () => stream.destroy(new Error("No answer came")));

function http1Client(port) {
  // Only an agent with a timeout drops an idle connection before the server does, and so never sends into a closing one.
  const agent = new http.Agent({ keepAlive: true, timeout: PATIENCE_MS });

  async function dial(bytes, waitFor) {
    const socket = patient(net.connect(port, HOST));
    socket.write(bytes);
    const [data] = await once(socket, waitFor);
    if (waitFor === "connect") await sleep(2);
    socket.resetAndDestroy();
    return `${data}`.replace("HTTP/1.1 ", "");
  }

  return {
    async call(path, body, headers = JSON_TYPE) {
      const request = patient(http.request({ host: HOST, port, agent, path, method: body ? "POST" : "GET", headers }));
      const [response] = await once(request.end(body), "response").catch((cause) => {
        throw new Error(`${path} failed on a ${request.reusedSocket ? "reused" : "new"} connection`, { cause });
      });
      return `${response.statusCode} ${await text(response)}`;
    },
    malformed: (n) => dial(`${MALFORMED[n % MALFORMED.length]}\r\n\r\n`, "data"),
    abortUpload: (path) =>
      dial(
        `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 99\r\n\r\n{`,
        "connect",
      ),
    abortDownload: (path) => dial(`GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`, "data"),
    /** Sends a body of `size` chunks, a multiple of 1,000, and gives only the text of the answer. */
    async drip(path, size) {
      const head = `POST ${path} HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n`;
      const batches = Array(size / 1000).fill("1\r\na\r\n".repeat(1000));
      const socket = patient(net.connect(port, HOST));
      Readable.from([head, ...batches, "0\r\n\r\n"]).pipe(socket, { end: false });
      return (await text(socket)).split("\r\n\r\n")[1];
    },
    close: () => agent.destroy(),
  };
}

function http2Client(port) {
  const connect = () => http2.connect(`http://${HOST}:${port}`).on("error", () => {});
  const shared = connect();

  async function call(path, body, headers = JSON_TYPE) {
    const stream = shared.request(
      { ":path": path, ":method": body ? "POST" : "GET", ...headers },
      { endStream: !body },
    );
    patient(stream);
    if (body) stream.end(body);
    const head = await new Promise((resolve, reject) => {
      stream.on("response", resolve).on("error", reject);
      stream.on("close", () => reject(new Error(`${path} was closed with no answer`)));
    });
    return `${head[":status"]} ${await text(stream)}`;
  }

  // On a connection of its own, since Node ends one that resets a great many streams.
  async function abort(headers, begin) {
    const [session, controller] = [connect(), new AbortController()];
    const stream = session.request(headers, { signal: controller.signal });
    patient(stream.on("error", () => {}));
    await begin(stream);
    controller.abort();
    await new Promise((resolve) => stream.on("close", resolve));
    session.destroy();
  }

  return {
    call,
    malformed: (n) => (n % 2 ? call("/native/echo/%zz") : call("/native/echo/1", undefined, { ":method": "get" })),
    abortUpload: (path) =>
      abort({ ":path": path, ":method": "POST", ...JSON_TYPE }, (stream) =>
        new Promise((resolve) => stream.write("{", resolve)).then(() => sleep(2)),
      ),
    abortDownload: (path) => abort({ ":path": path }, (stream) => once(stream, "data")),
    drip: (path, size) => dripFrames(port, path, size),
    close: () => shared.destroy(),
  };
}

const [DATA, HEADERS, SETTINGS, WINDOW_UPDATE] = [0, 1, 4, 8];
const [END_STREAM, ACK, END_HEADERS] = [1, 1, 4];

function frame(type, flags, stream, payload = "") {
  return Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, stream, ...Buffer.from(payload)]);
}

/** Node's client joins small writes, so this writes the frames itself (RFC 9113), within the server's windows. */
async function dripFrames(port, path, size) {
  const fields = { ":method": "POST", ":scheme": "http", ":authority": "a", ":path": path };
  const literal = (word) => String.fromCharCode(word.length) + word;
  const block = Object.entries(fields).map(([name, value]) => `\0${literal(name)}${literal(value)}`);
  const socket = patient(net.connect(port, HOST).setNoDelay());
  socket.write("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
  socket.write(Buffer.concat([frame(SETTINGS, 0, 0), frame(HEADERS, END_HEADERS, 1, block.join(""))]));

  const oneByte = frame(DATA, 0, 1, "a");
  // How much the connection and the stream have each allowed so far.
  const allowed = [65_535, 65_535];
  let [sent, unread] = [0, Buffer.alloc(0)];
  for await (const data of socket) {
    unread = Buffer.concat([unread, data]);
    while (unread.length >= 9 && unread.length >= 9 + unread.readUIntBE(0, 3)) {
      const [type, flags, stream] = [unread[3], unread[4], unread[8]];
      const payload = unread.subarray(9, 9 + unread.readUIntBE(0, 3));
      unread = unread.subarray(9 + payload.length);
      if (type === DATA) return `${payload}`;
      if (type === SETTINGS && flags !== ACK) socket.write(frame(SETTINGS, ACK, 0));
      if (type === WINDOW_UPDATE) allowed[stream] += payload.readUInt32BE();
    }
    const count = Math.min(size, ...allowed) - sent;
    if (count === 0) continue;
    sent += count;
    socket.write(Buffer.alloc(count * oneByte.length, oneByte));
    if (sent === size) socket.write(frame(DATA, END_STREAM, 1));
  }
  throw new Error(`The connection closed after ${sent} frames`);
}
