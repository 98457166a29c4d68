import Router from "@koa/router";
import { expect } from "chai";
import koaMount from "koa-mount";
import { App, HttpError, pass, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { expresses, koas, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

// Each host has the link under /api and as a guard of /users/:id, then answers with what it sees.
const hosts = [
  ...expresses.map(([name, express]) => [
    name,
    (link) =>
      quietExpress(express)
        .use((_req, res, next) => next(void Object.assign(res.locals, { tenant: "t" })))
        .use("/api", toExpress(link))
        .get("/users/:id", toExpress(link))
        .use((req, res) => res.json({ url: req.url, state: res.locals }))
        .use((error, req, res, _next) => res.status(502).json([error.message, req.url])),
  ]),
  ...koas.map(([name, Koa]) => [
    name,
    (link) =>
      quietKoa(Koa)
        .use((ctx, next) =>
          next(Object.assign(ctx.state, { tenant: "t" })).catch(({ message }) =>
            Object.assign(ctx, { status: 502, body: [message, ctx.url] }),
          ),
        )
        .use(koaMount("/api", toKoa(link)))
        .use(new Router().get("/users/:id", toKoa(link)).routes())
        .use((ctx) => Object.assign(ctx, { body: { url: ctx.url, state: ctx.state } })),
  ]),
];

for (const [name, host] of hosts) {
  describe(`mounted in ${name}`, () => {
    const json = async (link, line) => JSON.parse((await send(await listen(host(link)), line)).text);

    it("answers its own routes, and hands over all else", async () => {
      const app = loggedApp()
        .get("/a", ({ req }) => [req.url, req.originalUrl])
        .notFound(() => ["notFound ran"]);
      expect(await json(app, "GET /api/a?q")).to.eql(["/a?q", "/api/a?q"]);
      for (const line of ["GET /api/b?q", "POST /api/a", "OPTIONS /api/a"]) {
        expect(await json(app, line)).to.have.property("url", line.split(" ")[1]);
      }
      expect(app.lines.map(({ path }) => path)).to.eql(["/api/a"]);
    });

    it("shares the host's state and route params, and does not overwrite them with initial", async () => {
      const app = new App({ initial: () => ({ tenant: "none", n: 0 }) }).use(({ params, state }) =>
        pass({ seen: state.tenant + params.id }),
      );
      expect((await json(app, "GET /users/7")).state).to.eql({ tenant: "t", n: 0, seen: "t7" });
    });

    it("gives the host its errors, with the URL restored, even one that reads as a signal", async () => {
      const app = new App().use("/deep", ({ req }) => Promise.reject(req.query.get("throw")));
      expect(await json(app, "GET /api/deep/a?throw=route"))
        .to.have.length(2)
        .and.to.include("/api/deep/a?throw=route");
    });

    it("does not give the host an error whose headers would make its error page throw", async () => {
      const link = () => new HttpError(401, "", { headers: { "x-bad": "a\r\nb", "x-good": "1" } });
      const bare = name.startsWith("Koa") ? quietKoa().use(toKoa(link)) : quietExpress().use(toExpress(link));
      const { status, headers } = await send(await listen(bare), "GET /");
      expect([status, headers["x-good"]]).to.eql([401, "1"]);
    });

    it("tells Express middleware the whole prefix", async () => {
      const app = new App().use(
        "/v1",
        fromExpress((req, res) => res.json([req.baseUrl, req.url, req.originalUrl])),
      );
      expect(await json(app, "GET /api/v1/a")).to.eql(["/api/v1", "/a", "/api/v1/a"]);
    });

    it("sends every kind of response as it would by itself", async () => {
      const app = new App()
        .get("/text", () => "<p>")
        .get("/empty", () => null)
        .get("/refused", () => reply(null, { status: 403 }))
        .get("/problem", () =>
          reply({}, { status: 400, headers: { "content-type": "application/problem+json; charset=utf-8" } }),
        )
        .get("/blob", () => new Blob(["a,b"], { type: "text/csv" }))
        .get("/bytes", () => new Uint8Array([97]))
        .get("/web", () => new Response("web", { status: 201 }))
        .get("/trailers", () => reply("body", { trailers: { "x-sum": "1" } }));
      const ports = [
        await listen(new App({ etag: name.startsWith("Express") }).use("/api", app)),
        await listen(host(app)),
      ];
      for (const path of ["text", "empty", "refused", "problem", "blob", "bytes", "web", "trailers"]) {
        for (const method of ["GET", "HEAD"]) {
          const [alone, mounted] = await Promise.all(ports.map((port) => send(port, `${method} /api/${path}`)));
          for (const { headers } of [alone, mounted]) for (const own of ["date", "x-powered-by"]) delete headers[own];
          if (path === "trailers") delete alone.headers.etag; // Express tags only what res.send can send.
          expect(mounted, `${method} ${path}`).to.eql(alone);
        }
      }
    });
  });
}

describe("a Koa host's error page", () => {
  it("keeps resHeaders, and never another request's, though the error is reused", async () => {
    const refusal = new HttpError(401, "no", { headers: { "www-authenticate": "Basic" } });
    const link = ({ req, resHeaders }) =>
      req.url === "/" ? refusal : (resHeaders.set("set-cookie", `for=${req.url}`) ?? refusal);
    const port = await listen(quietKoa().use(toKoa(link)));
    for (const path of ["/a", "/b", "/"]) {
      const { status, text, headers } = await send(port, `GET ${path}`);
      expect([status, text, headers["www-authenticate"], headers["set-cookie"]]).to.eql([
        401,
        "no",
        "Basic",
        path === "/" ? undefined : [`for=${path}`],
      ]);
    }
  });

  it("keeps what links added, and no more, when the error is the host's own", async () => {
    const host = quietKoa()
      .use(toKoa(({ resHeaders }) => resHeaders.set("x-link", "1")))
      .use((ctx) => ctx.set("x-host", "1") ?? ctx.throw(409));
    const { headers } = await send(await listen(host), "GET /");
    expect([headers["x-link"], headers["x-host"]]).to.eql(["1", undefined]);
  });
});

describe("an Express host", () => {
  it("takes next('route') from a bare link as its own", async () => {
    const host = quietExpress()
      .get("/", toExpress(fromExpress((_req, _res, next) => next("route"))), (_req, res) => res.send("first"))
      .get("/", (_req, res) => res.send("second"));
    expect((await send(await listen(host), "GET /")).text).to.equal("second");
  });

  it("gets its request back as it was", async () => {
    const app = new App().get(
      "/:guest",
      fromExpress((_req, _res, next) => next(), { app: expresses[1][1]() }),
    );
    const host = quietExpress().get("/:own", toExpress(app), (req, res) =>
      res.json([
        req.app === host,
        req.params,
        req.route.path,
        req.query,
        Object.hasOwn(req, "query"),
        req.complete !== undefined,
        res.sendDate,
      ]),
    );
    expect(JSON.parse((await send(await listen(host), "GET /a?b[c]=1")).text)).to.eql([
      true,
      { own: "a" },
      "/:own",
      { "b[c]": "1" },
      false,
      true,
      true,
    ]);
  });

  it("does not take Koa's preset 404 for the status of an error", async () => {
    const port = await listen(quietExpress().use(toExpress(fromKoa(() => Promise.reject(new Error("boom"))))));
    expect((await send(port, "GET /")).status).to.equal(500);
  });

  it("hears of a timeout that a link sends while a route of its own is slow", async () => {
    const timeout = fromExpress((_req, _res, next) => next(void setTimeout(next, 5, new HttpError(503))));
    expect((await send(await listen(quietExpress().use(toExpress(timeout), () => {})), "GET /")).status).to.equal(503);
  });
});
