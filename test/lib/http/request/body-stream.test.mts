import { once } from "node:events";
import { Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { HttpError, reply } from "ratpack-ts";
import { eventually, loggedApp, signal } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { session } from "../../../support/transports.mjs";
import { connect, serve } from "../../../support/wire.mjs";

/** More than the buffers between a client and a link can hold. */
const body = Buffer.alloc(2_000_000, "a");
const fullDisk = () => new Writable({ write: (_chunk, _encoding, done) => done(new HttpError(507)) });

const refuse = () => Promise.reject(new HttpError(400));

const PARTIAL_READS = {
  "is never read": [200, async (req) => void req.stream()],
  "is left by a loop": [
    200,
    async (req) => {
      for await (const _ of req.stream()) break;
    },
  ],
  "is left by a throw": [
    413,
    async (req) => {
      for await (const _ of req.stream()) throw new HttpError(413);
    },
  ],
  "gives one chunk to an iterator, and is refused": [
    400,
    (req) => req.stream()[Symbol.asyncIterator]().next().then(refuse),
  ],
  "is paused, and is refused": [
    400,
    (req) =>
      once(
        req.stream().once("data", function () {
          this.pause();
        }),
        "pause",
      ).then(refuse),
  ],
  "is in a pipeline that fails": [507, (req) => pipeline(req.stream(), fullDisk())],
  "is piped to a file that fails": [507, (req) => once(req.stream().pipe(fullDisk()), "finish")],
  "is over the limit of bytes()": [413, (req) => req.bytes()],
};

everywhere("a request body", (place) => {
  for (const [fate, [status, read]] of Object.entries(PARTIAL_READS)) {
    it(`that ${fate} does not stall the next request`, async () => {
      const app = loggedApp({ bodyLimit: 1000 })
        .post("/", ({ req }) => read(req).then(() => "enough"))
        .get("/", () => "next");
      const { call } = await place(app);
      expect((await call("POST /", { body })).status).to.equal(status);
      expect((await call("GET /")).text).to.equal("next");
    });
  }

  it("can be the response", async () => {
    const { call } = await place(loggedApp().post("/", ({ req }) => req.stream()));
    expect((await call("POST /", { body })).bytes.length).to.equal(body.length);
  });

  it("that is still being read after the response is whole, or fails", async () => {
    const outcome = signal();
    const app = loggedApp().post("/", ({ req }) => {
      buffer(req.stream()).then(
        ({ length }) => outcome.fire(length),
        () => outcome.fire("failed"),
      );
      return "accepted";
    });
    await (await place(app)).call("POST /", { body });
    expect(await outcome).to.be.oneOf([body.length, "failed"]);
  });
});

/** An app that takes one chunk, answers with a 202, and reads on after `pause`. `outcome` is the size, or "failed". */
function slowReader(pause) {
  const outcome = signal();
  const app = loggedApp().post("/", async ({ req }) => {
    const stream = req.stream().on("error", () => outcome.fire("failed"));
    await once(stream, "readable");
    pause()
      .then(() => buffer(stream))
      .then(
        ({ length }) => outcome.fire(length),
        () => {},
      );
    return reply("accepted", { status: 202 });
  });
  return { app, outcome };
}

/** Longer than a refused upload is kept, and than the second that Node adds to `keepAliveTimeout`. */
const longPause = () => sleep(1300);

everywhere("an upload whose reader pauses after a 202", (place) => {
  it("arrives whole", async () => {
    const { app, outcome } = slowReader(longPause);
    const { call } = await place(app);
    expect([(await call("POST /", { body })).status, await outcome]).to.eql([202, body.length]);
  });
});

describe("an upload whose reader pauses after a 202", () => {
  const upload = ({ port }, connection, sent = body) =>
    connect(
      port,
      "POST / HTTP/1.1",
      "Host: a",
      `Connection: ${connection}`,
      `Content-Length: ${body.length}`,
      "",
      `${sent}`,
    );

  for (const connection of ["keep-alive", "close"]) {
    it(`outlasts keepAliveTimeout, and its connection then closes, with Connection: ${connection}`, async () => {
      const { app, outcome } = slowReader(longPause);
      const peer = upload(await serve(app, { keepAliveTimeout: 1 }), connection);
      await peer.heard("accepted");
      expect(await outcome).to.equal(body.length);
      await eventually(() => peer.socket.closed);
    });

    it(`fails at requestTimeout, with Connection: ${connection}`, async () => {
      const { app, outcome } = slowReader(signal);
      upload(await serve(app, { requestTimeout: 500 }), connection);
      expect(await outcome).to.equal("failed");
    });

    it(`fails if the client leaves, with Connection: ${connection}`, async () => {
      const left = signal();
      const { app, outcome } = slowReader(() => left);
      const peer = upload(await serve(app), connection, "part");
      await peer.heard("accepted");
      left.fire(peer.socket.destroy());
      expect(await outcome).to.equal("failed");
    });
  }

  it("fails at requestTimeout on HTTP/2", async () => {
    const { app, outcome } = slowReader(signal);
    const { url } = await serve(app, { http2: true, requestTimeout: 500 });
    session(url)
      .request({ ":method": "POST" })
      .on("error", () => {})
      .end(body);
    expect(await outcome).to.equal("failed");
  });
});
