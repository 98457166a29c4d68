import { once } from "node:events";
import { Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { expect } from "chai";
import { HttpError } from "ratpack-ts";
import { loggedApp, signal } from "../../support/kit.mjs";
import { everywhere } from "../../support/placements.mjs";

/** More than the buffers between a client and a link can hold. */
const body = Buffer.alloc(2_000_000, "a");
const fullDisk = () => new Writable({ write: (_chunk, _encoding, done) => done(new HttpError(507)) });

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
  "gives one chunk to an iterator": [200, (req) => req.stream()[Symbol.asyncIterator]().next()],
  "is paused": [
    200,
    (req) =>
      once(
        req.stream().once("data", function () {
          this.pause();
        }),
        "pause",
      ),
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
