// Mocha fails a test in which an exception or a rejection goes uncaught.
import { Readable } from "node:stream";
import { expect } from "chai";
import { HttpError, recover } from "ratpack-ts";
import { fail, loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";

const errorWith = (fields) => Object.assign(new Error("boom"), fields);
const throwingAt = (key, target) => Object.defineProperty(target, key, { get: () => fail("getter"), enumerable: true });
const refusalWith = (headers) => errorWith({ status: 400, headers });

function revoked() {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return proxy;
}

const THROWN = {
  "an error with a Trailer header": [400, () => new HttpError(400, "no", { headers: { Trailer: "x-sum" } })],
  "an error with a Transfer-Encoding header": [400, () => refusalWith({ "transfer-encoding": "chunked" })],
  "an error with headers about the connection": [400, () => refusalWith({ "keep-alive": "timeout=5", te: "gzip" })],
  "an error with two lines of a single header": [400, () => refusalWith({ "retry-after": ["1", "2"] })],
  "an error with a line break in a header": [400, () => refusalWith({ "x-a": "a\r\nb", "a b": "c" })],
  "an error with a pseudo-header": [400, () => refusalWith({ ":status": "200" })],
  "an error with a wrong Content-Length": [400, () => refusalWith({ "content-length": "9999" })],
  "an error whose headers are text": [400, () => refusalWith("none")],
  "an error with a header that throws": [400, () => refusalWith(throwingAt("x-a", {}))],
  "an error whose headers throw": [400, () => throwingAt("headers", errorWith({ status: 400 }))],
  "an error whose status throws": [500, () => throwingAt("status", errorWith({}))],
  "an error whose statusCode throws": [500, () => throwingAt("statusCode", errorWith({}))],
  "an error whose message throws": [400, () => throwingAt("message", errorWith({ status: 400, expose: true }))],
  "an error whose stack throws": [500, () => throwingAt("stack", errorWith({}))],
  "an error whose expose throws": [500, () => throwingAt("expose", errorWith({}))],
  "an error whose message is no text": [
    400,
    () => errorWith({ status: 400, expose: true, message: Object.create(null) }),
  ],
  "an error with the status 100": [500, () => errorWith({ status: 100 })],
  "a frozen error": [500, () => Object.freeze(new Error("boom"))],
  "a DOMException": [500, () => new DOMException("boom", "AbortError")],
  "an object with no prototype": [500, () => Object.create(null)],
  "an object with a BigInt": [500, () => ({ id: 1n })],
  "a revoked proxy": [500, revoked],
  "a symbol": [500, () => Symbol("boom")],
  undefined: [500, () => undefined],
};

everywhere("whatever is thrown", (place) => {
  for (const [kind, [status, make]] of Object.entries(THROWN)) {
    it(`${kind} gets a ${status}, and the next request is served`, async () => {
      const raise = () => {
        throw make();
      };
      const app = loggedApp()
        .get("/now", raise)
        .get("/later", async () => raise())
        .get(
          "/passed-on",
          raise,
          recover(() => {}),
        )
        .get("/", () => "alive");
      const { call } = await place(app);
      for (const path of ["/now", "/later", "/passed-on"]) {
        expect((await call(`GET ${path}`)).status, path).to.equal(status);
      }
      expect((await call("GET /")).text).to.equal("alive");
    });
  }

  for (const kind of ["an error with a Trailer header", "an error with a line break in a header", "a frozen error"]) {
    it(`a stream that fails with ${kind} does no harm`, async () => {
      const broken = () =>
        new Readable({
          read() {
            this.destroy(THROWN[kind][1]());
          },
        });
      const { call } = await place(
        loggedApp()
          .get("/broken", broken)
          .get("/", () => "alive"),
      );
      // Koa 3 drops the connection of a stream that fails.
      expect(
        await call("GET /broken").then(
          ({ status }) => status,
          () => 500,
        ),
      ).to.be.within(400, 500);
      expect((await call("GET /")).text).to.equal("alive");
    });
  }
});
