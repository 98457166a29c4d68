import { createReadStream } from "node:fs";
import { expect } from "chai";
import koaMount from "koa-mount";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { koas, quietKoa } from "../../support/frameworks.mjs";
import { eventually, fail, folderOf, loggedApp } from "../../support/kit.mjs";
import { everywhere, overHttp1, placements } from "../shared/placements.mjs";

const failures = {
  "/thrown": () => fail(),
  "/refused": (ctx) => ctx.throw(403, "not you", { headers: { "x-why": "rule" } }),
  "/status-code": () => fail("gone", { statusCode: 410, expose: true }),
  "/redirect": () => fail("moved", { status: 302, headers: { location: "/there" } }),
  "/no-status": () => fail("odd", { status: 999 }),
  "/no-file": () => fail("no file", { code: "ENOENT" }),
  "/emitted": (ctx) => ctx.app.emit("error", new Error("noted"), Object.assign(ctx, { body: "fine" })),
};

/** A Koa host writes the body itself, and so gets its errors. */
const outsideKoa = placements.filter(([where]) => !where.startsWith("in Koa"));

function appOf(Koa, heard = []) {
  const app = quietKoa(Koa).use((ctx) => failures[ctx.path](ctx));
  return app.on("error", (error, ctx) => heard.push(`${ctx.path} ${error.message}`));
}

for (const [name, Koa] of koas) {
  describe(`a whole ${name} app`, () => {
    everywhere("gives its errors the status that Koa gives, and emits each once", async (place, where) => {
      const [heard, heardInKoa] = [[], []];
      const real = await overHttp1(appOf(Koa, heardInKoa));
      const { call } = await place((app) => app.use(fromKoa(appOf(Koa, heard))));
      const outline = ({ status, headers }) => [status, headers["x-why"], headers.location];
      const [answers, answersInKoa] = [{}, {}];
      for (const path of Object.keys(failures)) {
        answersInKoa[path] = outline(await real.call(`GET ${path}`));
        answers[path] = outline(await call(`GET ${path}`));
      }
      expect(heard).to.eql(heardInKoa);
      // A host writes the error page, by its own rules for these. Koa 2.7 does not read `statusCode`.
      const byHost = where.startsWith("in ") ? ["/redirect", "/no-file", "/status-code"] : [];
      for (const path of byHost) answers[path] = answersInKoa[path];
      expect(answers).to.eql(answersInKoa);
    });

    everywhere(
      "emits the error of a body that fails",
      async (place) => {
        const heard = [];
        const old = quietKoa(Koa).use((ctx) => Object.assign(ctx, { body: createReadStream(`${folderOf({})}/none`) }));
        old.on("error", (error) => heard.push(error.code));
        const { call } = await place((app) => app.use(fromKoa(old)));
        await call("GET /").catch(() => {});
        await eventually(() => heard.length > 0);
        expect(heard).to.eql(["ENOENT"]);
      },
      outsideKoa,
    );

    everywhere("finds its prefix at ctx.mountPath, as under koa-mount", async (place) => {
      const show = (ctx) => Object.assign(ctx, { body: [ctx.mountPath, ctx.path, ctx.originalUrl] });
      const old = () => quietKoa(Koa).use(show);
      const real = await overHttp1(quietKoa(Koa).use(koaMount("/oidc", old())).use(show));
      const { call } = await place((app) => app.use("/oidc", fromKoa(old())).use(fromKoa(show)));
      for (const line of ["GET /oidc/auth?a=1", "GET /oidc", "GET /other"]) {
        expect((await call(line)).text).to.equal((await real.call(line)).text);
      }
    });

    // GraphQL Yoga puts a web Request there.
    const replaceRequest = (ctx) => {
      ctx.request = new Request("http://app.test/", { method: "POST", body: "query" });
      ctx.respond = false;
      ctx.res.writeHead(200).end("data");
    };
    const post = { headers: { "content-type": "application/json" }, body: "{}" };

    everywhere("may replace ctx.request", async (place) => {
      const old = quietKoa(Koa).use(replaceRequest);
      const { call, errors } = await place((app) =>
        app.use(
          fromExpress((_req, _res, next) => next()),
          fromKoa(old),
        ),
      );
      expect(await call("POST /", post)).to.include({ status: 200, text: "data" });
      expect(errors).to.eql([]);
    });

    it("may replace ctx.request after an app that is mounted in it", async () => {
      const heard = [];
      const host = quietKoa(Koa).on("error", (error) => heard.push(error));
      host.use(toKoa(loggedApp().get("/moved", () => "moved"))).use(async (ctx) => {
        ctx.request = new Request("http://app.test/", { method: "POST", body: "query" });
        ctx.response.body = "data";
      });
      expect(await (await overHttp1(host)).call("POST /", post)).to.include({ status: 200, text: "data" });
      expect(heard).to.eql([]);
    });
  });
}
