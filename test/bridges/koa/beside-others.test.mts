// Koa code beside native and Express code, where each could spoil what another has done.
import { PassThrough } from "node:stream";
import { setInterval, setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { koaBody } from "koa-body";
import { events, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { expresses, koas, quietExpress, quietKoa } from "../../support/frameworks.mjs";
import { eventually, loggedApp, signal } from "../../support/kit.mjs";
import { multipart } from "../../support/wire.mjs";
import { everywhere, overHttp1, overHttp2, reading } from "../shared/placements.mjs";

describe("a multipart form that koa-body has parsed before the request has ended", () => {
  const readers = {
    "a native link": async ({ req }) => Object.fromEntries(await req.form()),
    "an Express link": fromExpress((req, res) => res.json(req.body)),
    "another Koa app": fromKoa((ctx) => Object.assign(ctx, { body: ctx.request.body }), { app: quietKoa() }),
  };
  for (const [kind, reader] of Object.entries(readers)) {
    everywhere(`gives its fields to ${kind}`, async (place) => {
      const { headers, body: text } = multipart(['name="name"', "kim"]);
      const body = new PassThrough();
      body.write(text);
      const end = () => void body.end();
      const { call } = await place((app) => app.post("/", fromKoa(koaBody({ multipart: true })), end, reader));
      expect((await call("POST /", { headers, body })).text).to.equal('{"name":"kim"}');
    });
  }
});

for (const [name, express] of expresses) {
  describe(`a Koa link in an ${name} host`, () => {
    const hosting = async (middleware) => {
      const host = quietExpress(express).use(toExpress(loggedApp().use(fromKoa(middleware))));
      return (await overHttp1(host.get("/old", (_req, res) => res.status(404).send("no such user")))).call;
    };

    for (const when of ["before", "after"]) {
      it(`can take over the response ${when} it calls next into a miss`, async () => {
        const call = await hosting(async (ctx, next) => {
          if (when === "before") ctx.respond = false;
          await next();
          ctx.respond = false;
          setImmediate(() => Object.assign(ctx.res, { statusCode: 200 }).end("late"));
        });
        const { status, text, headers } = await call("GET /");
        expect([status, text, headers["content-type"]]).to.eql([200, "late", undefined]);
      });
    }

    it("does not keep the host's answer from the client by setting respond to false", async () => {
      const call = await hosting((ctx, next) => Object.assign(ctx, { respond: false }) && next());
      expect((await call("GET /old")).text).to.equal("no such user");
    });

    it("can fill a miss, and otherwise leaves the host's page", async () => {
      const call = await hosting(async (ctx, next) => {
        await next();
        if (ctx.status === 404 && !ctx.body && ctx.path !== "/none") ctx.body = "filled";
      });
      expect(await call("GET /")).to.include({ status: 200, text: "filled" });
      expect(await call("GET /old")).to.include({ status: 404, text: "no such user" });
      const { status, text, headers } = await call("GET /none");
      expect([status, text.includes("Cannot GET /none"), headers["content-type"]]).to.eql([
        404,
        true,
        "text/html; charset=utf-8",
      ]);
    });
  });
}

for (const [name, Koa] of koas) {
  const places = {
    [`a ${name} host`]: (koa, app) => overHttp1(koa.use(toKoa(app))),
    [`a ${name} host on HTTP/2`]: (koa, app) => overHttp2(koa.use(toKoa(app))),
    [`a ${name} link`]: (koa, app, logger) =>
      overHttp1(loggedApp({ logger }).use(fromKoa(koa.use((_ctx, next) => next())), app)),
  };
  for (const [where, place] of Object.entries(places)) {
    describe(`a native stream behind ${where}`, () => {
      async function opened(route) {
        const errors = [];
        const koa = quietKoa(Koa).on("error", (error) => errors.push(error.message));
        const logger = { error: ({ err }) => errors.push(err.message) };
        return { errors, ...(await (await place(koa, loggedApp().get("/", route), logger)).open("GET /")) };
      }

      it("is no error when its client leaves", async () => {
        const stopped = signal();
        async function* ticks(aborted) {
          try {
            yield* setInterval(5, "tick", { signal: aborted });
          } finally {
            stopped.fire();
          }
        }
        const { errors, body, leave } = await opened(({ req }) => events(ticks(req.signal)));
        const read = reading(body);
        await eventually(() => read.text.includes("tick"));
        leave();
        await stopped;
        await sleep(20);
        expect(errors).to.eql([]);
      });

      it("is an error when it fails", async () => {
        const source = new PassThrough();
        source.write("a");
        const { errors } = await opened(() => reply(source));
        source.destroy(Object.assign(new Error("the feed broke"), { code: "ECONNRESET" }));
        await eventually(() => errors.includes("the feed broke"));
      });
    });
  }
}
