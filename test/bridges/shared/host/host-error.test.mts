import { expect } from "chai";
import { fromExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { koas, quietKoa } from "../../../support/frameworks.mjs";
import { loggedApp } from "../../../support/kit.mjs";
import { everywhere, overHttp1 } from "../placements.mjs";

class Private extends Error {
  #detail = "kept";
  get detail() {
    return this.#detail;
  }
  toJSON() {
    return { detail: this.#detail };
  }
}

/** A header from a link is what makes a Koa host get a copy of the error. */
const addHeader = fromExpress((_req, res, next) => next(void res.set("x-link", "1")));

/** Fails as a call of `fetch` does when its time is up, with a DOMException. */
async function timesOut() {
  const signal = AbortSignal.timeout(1);
  await new Promise((resolve) => signal.addEventListener("abort", resolve));
  signal.throwIfAborted();
}

describe("an error with private state", () => {
  everywhere("is a 500", async (place) => {
    const { call } = await place((app) =>
      app
        .use(addHeader)
        .get("/timeout", timesOut)
        .get("/frozen", () => Promise.reject(Object.freeze(new Private("boom")))),
    );
    for (const path of ["/timeout", "/frozen"]) {
      const { status, headers } = await call(`GET ${path}`);
      expect([status, headers["x-link"]], path).to.eql([500, "1"]);
    }
  });

  for (const [name, Koa] of koas) {
    it(`can be read by the error listener of a ${name} host`, async () => {
      const heard = [];
      const app = loggedApp()
        .use(addHeader)
        .get("/timeout", timesOut)
        .get("/private", () => Promise.reject(new Private("boom")));
      const host = quietKoa(Koa).use(toKoa(app));
      const { call } = await overHttp1(host.on("error", (error) => heard.push(error)));
      await call("GET /timeout");
      await call("GET /private");
      expect(heard[0]).to.be.instanceOf(DOMException).and.include({ name: "TimeoutError", code: 23 });
      expect(heard[1]).to.be.instanceOf(Private).and.include({ detail: "kept" });
      expect(JSON.stringify(heard[1])).to.equal('{"detail":"kept"}');
    });
  }
});
