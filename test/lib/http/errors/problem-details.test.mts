import { expect } from "chai";
import { around, HttpError, recover, reply, validate } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { z } from "zod";
import { ask, fail, loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { listen, send } from "../../../support/wire.mjs";

const PROBLEM = /^application\/problem\+json/;
const service = (problemDetails, ...first) =>
  loggedApp({ problemDetails })
    .use(() => undefined, ...first)
    .get("/list", validate({ query: z.object({ ids: z.array(z.int()) }) }), () => "ok")
    .get("/taken", () => Promise.reject(new HttpError(409, "Zoë is taken")))
    .get("/broken", () => fail("secret"))
    .get("/own", () => reply("Not Found", { status: 404 }));

function problemOf({ status, headers, text }) {
  expect(headers["content-type"], text).to.match(PROBLEM);
  expect(JSON.parse(text).status).to.equal(status);
  return JSON.parse(text);
}

everywhere("problemDetails", (place) => {
  it("is for an app's errors, unless it has a host to give them to", async function () {
    const { call } = await place(service(true));
    if (/host/.test(this.test.parent.title)) {
      const { status, headers } = await call("GET /taken");
      expect(status).to.equal(409);
      return void expect(headers["content-type"]).not.to.match(PROBLEM);
    }
    expect(problemOf(await call("GET /taken"))).to.eql({ title: "Conflict", status: 409, detail: "Zoë is taken" });
    expect(problemOf(await call("GET /broken"))).to.eql({ title: "Internal Server Error", status: 500 });
    const { errors } = problemOf(await call("GET /list?ids=1&ids=x"));
    expect(errors.map((error) => [error.in, error.path])).to.eql([["query", ["ids", 1]]]);
    const head = await call("HEAD /taken");
    expect([head.status, head.text]).to.eql([409, ""]);
    expect(head.headers["content-type"]).to.match(PROBLEM);
  });

  it("leaves a link's own response alone", async () => {
    expect((await (await place(service(true))).call("GET /own")).text).to.equal("Not Found");
  });
});

for (const [name, link] of Object.entries({
  "a plain link": () => undefined,
  "an around link": around((_ctx, next) => next()),
  "an Express link": fromExpress((_req, _res, next) => next()),
  "a Koa link": fromKoa((_ctx, next) => next()),
})) {
  describe(`problemDetails after ${name}`, () => {
    for (const [line, status] of Object.entries({
      "GET /none": 404,
      "PUT /own": 405,
      "GET /taken": 409,
      "GET /list": 400,
    })) {
      it(`is for a ${status}, and for its HEAD`, async () => {
        const port = await listen(service(true, link));
        const response = await send(port, line);
        expect(problemOf(response).status).to.equal(status);
        if (status === 405) return void expect(response.headers.allow).to.equal("GET, HEAD, OPTIONS");
        const { headers } = await send(port, line.replace("GET", "HEAD"));
        expect(headers["content-type"]).to.match(PROBLEM);
        expect(headers["content-length"]).to.equal(`${response.bytes.length}`);
      });
    }

    for (const [outer, inner] of [
      [true, undefined],
      [true, false],
      [false, true],
    ]) {
      for (const line of ["GET /in/taken", "PUT /in/taken", "GET /none"]) {
        it(`follows the app that owns ${line}, with ${inner} inside ${outer}`, async () => {
          const app = loggedApp({ problemDetails: outer }).use(link).use("/in", service(inner));
          const { headers } = await send(await listen(app), line);
          expect(PROBLEM.test(headers["content-type"])).to.equal(line.includes("/in") ? (inner ?? outer) : outer);
        });
      }
    }
  });
}

describe("problemDetails", () => {
  it("gives way to recover and notFound", async () => {
    const app = service(true)
      .use(recover(() => reply("sorry", { status: 503 })))
      .notFound(() => "lost");
    expect([(await ask(app).get("/broken")).text, (await ask(app).get("/none")).text]).to.eql(["sorry", "lost"]);
  });

  it("is for a path that cannot be decoded, and a body that cannot be written", async () => {
    const port = await listen(
      loggedApp({ problemDetails: true })
        .get("/big", () => ({ n: 1n }))
        .get("/:id", () => "ok"),
    );
    expect(problemOf(await send(port, "GET /%E0")).status).to.equal(400);
    expect(problemOf(await send(port, "GET /big")).status).to.equal(500);
  });
});
