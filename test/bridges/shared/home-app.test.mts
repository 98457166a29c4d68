// A whole app that is a link keeps its own rules. The judge is that app by itself.
import { Readable } from "node:stream";
import { expect } from "chai";
import { around, HttpError, recover, reply } from "ratpack-ts";
import { expressRequest, fromExpress } from "ratpack-ts/express";
import { fromKoa, koaContext } from "ratpack-ts/koa";
import { expresses, koas, quietExpress, quietKoa } from "../../support/frameworks.mjs";
import { afterTest } from "../../support/hooks.mjs";
import { eventually, fail, loggedApp } from "../../support/kit.mjs";
import { connect, send, serve } from "../../support/wire.mjs";
import { everywhere, overHttp1, placements } from "./placements.mjs";

const unmounted = placements.filter(([name]) => !name.startsWith("in "));
const makeLink = (app) => (typeof app === "function" ? fromExpress(app) : fromKoa(app));
const PROXIED = {
  headers: { "x-forwarded-for": "203.0.113.9", "x-forwarded-proto": "https", "x-real-ip": "198.51.100.1" },
};

/** Without what depends on the transport. */
function view({ status, text, headers }) {
  const names = Object.keys(headers).filter((name) => !["date", "connection", "keep-alive"].includes(name));
  return { status, text, headers: Object.fromEntries(names.map((name) => [name, headers[name]])) };
}

async function expectAsAlone(place, make, line, request = {}) {
  const wanted = await (await overHttp1(make())).call(line, request);
  const linked = await place((app) => app.use(makeLink(make())));
  expect(view(await linked.call(line, request))).to.eql(view(wanted));
  return { ...wanted, errors: linked.errors };
}

describe("the client of a home app", () => {
  const homes = {
    ...Object.fromEntries(
      expresses.map(([name, express]) => [name, () => quietExpress(express).set("trust proxy", 1)]),
    ),
    ...Object.fromEntries(koas.map(([name, Koa]) => [name, () => quietKoa(Koa, { proxy: true })])),
  };
  const asEachSees = (app, home) =>
    app
      .use(
        fromExpress((req, res, next) => Object.assign(res.locals, { express: req.ip }) && next(), {
          app: quietExpress(),
        }),
      )
      .use(fromKoa((ctx, next) => Object.assign(ctx.state, { koa: ctx.ip }) && next(), { app: quietKoa() }))
      .get("/", ({ req, state }) => [req.ip, req.protocol, state.express, state.koa].join())
      .use(makeLink(home));

  for (const [name, make] of Object.entries(homes)) {
    everywhere(
      `is found by the settings of ${name}, for every kind of link`,
      async (place) => {
        const { call } = await place((app) => asEachSees(app, make()));
        expect((await call("GET /", PROXIED)).text).to.equal("203.0.113.9,https,203.0.113.9,203.0.113.9");
      },
      unmounted,
    );

    it(`is not found by ${name} if trustProxy is given, even as false`, async () => {
      const { call } = await overHttp1(asEachSees(loggedApp({ trustProxy: false }), make()));
      expect((await call("GET /", PROXIED)).text).to.equal("127.0.0.1,http,127.0.0.1,127.0.0.1");
    });
  }

  it("is found by an Express app's own getter, which sees what middleware left on the request", async () => {
    const home = quietExpress();
    Object.defineProperty(home.request, "ip", {
      get() {
        return this.get(this.addressHeader);
      },
    });
    const choose = fromKoa((ctx, next) => Object.assign(ctx.req, { addressHeader: "x-real-ip" }) && next());
    const { call } = await overHttp1(asEachSees(loggedApp().use(choose), home));
    expect((await call("GET /", PROXIED)).text).to.equal("198.51.100.1,http,198.51.100.1,198.51.100.1");
  });

  it("is found by the header that a Koa app names", async () => {
    const { call } = await overHttp1(
      asEachSees(loggedApp(), quietKoa(undefined, { proxy: true, proxyIpHeader: "x-real-ip" })),
    );
    const { text } = await call("GET /", { headers: { "x-real-ip": "198.51.100.1" } });
    expect(text).to.equal("198.51.100.1,http,198.51.100.1,198.51.100.1");
  });
});

for (const [name, express] of expresses) {
  describe(`the page of an ${name} home app`, () => {
    const failure = new Error("a secret");
    const hidePoweredBy = (_req, res, next) => next(res.removeHeader("x-powered-by"));
    const legacy = () =>
      express()
        .set("env", "production")
        .use(hidePoweredBy, express.json())
        .get("/broken", (_req, _res, next) => next(failure))
        .get("/refused", (_req, res, next) => res.status(409) && next(failure));

    let printed = [];
    beforeEach(() => {
      const { error } = console;
      printed = [];
      console.error = (text) => printed.push(text);
      afterTest(() => new Promise((resolve) => setImmediate(() => resolve(Object.assign(console, { error })))));
    });

    everywhere(
      "answers a miss, an error and a body that its parser refuses",
      async (place) => {
        for (const line of ["GET /none?a=1", "HEAD /none", "GET /refused"]) await expectAsAlone(place, legacy, line);
        expect((await expectAsAlone(place, legacy, "GET /broken")).errors).to.eql([failure]);
        const broken = { headers: { "content-type": "application/json" }, body: "{broken" };
        expect((await expectAsAlone(place, legacy, "POST /", broken)).text).not.to.include("JSON");
      },
      unmounted,
    );

    it("is logged by ratpack, and not by Express as well", async () => {
      const app = loggedApp().use(fromExpress(legacy()));
      await (await overHttp1(app)).call("GET /broken");
      await new Promise(setImmediate);
      expect([app.errors, printed]).to.eql([[failure], []]);
    });

    it("has the headers that a link outside gave the 404", async () => {
      const mark = around(async (_ctx, next) => (await next()).headers.set("x-mark", "1"));
      const { headers, text } = await (await overHttp1(loggedApp().use(mark, fromExpress(legacy())))).call("GET /none");
      expect([headers["x-mark"], text.includes("Cannot GET /none")]).to.eql(["1", true]);
    });

    it("runs no middleware a second time, even if the app's handle is bound", async () => {
      let runs = 0;
      const app = quietExpress(express).use((_req, _res, next) => next(void runs++));
      app.handle = app.handle.bind(app);
      const { call } = await overHttp1(loggedApp().use(fromExpress(app)));
      expect([(await call("POST /")).status, (await call("POST /")).status, runs]).to.eql([404, 404, 2]);
    });

    it("is not for a native route's error, nor for what a later link deals with", async () => {
      const sorry = recover((error) => (error === failure ? reply("sorry", { status: 503 }) : undefined));
      const app = loggedApp()
        .use(fromExpress(legacy()))
        .get("/new", () => new HttpError(403, "locked"))
        .use(sorry)
        .notFound(() => "lost");
      const { call } = await overHttp1(app);
      const texts = await Promise.all(
        ["/new", "/broken", "/none"].map(async (path) => (await call(`GET ${path}`)).text),
      );
      expect(texts).to.eql(["locked", "sorry", "lost"]);
    });

    it("leaves an OPTIONS to the native routes before it", async () => {
      const { call } = await overHttp1(
        loggedApp()
          .post("/notes", () => null)
          .use(fromExpress(legacy())),
      );
      expect((await call("OPTIONS /notes")).headers.allow).to.equal("OPTIONS, POST");
    });
  });
}

for (const [name, Koa] of koas) {
  describe(`a framework that is built on ${name}`, () => {
    const answer = (ctx, next) => {
      if (ctx.path === "/broken") ctx.throw(409, "taken");
      return ctx.path === "/" ? Object.assign(ctx, { status: 201, body: { tenant: ctx.state.tenant } }) : next();
    };
    const built = (handleRequest) => {
      class Framework extends Koa {
        silent = true;
        createContext(req, res) {
          if (req.headers["x-cached"]) res.setHeader("cache-control", "max-age=600");
          return Object.assign(super.createContext(req, res), { state: { tenant: "north" } });
        }
        handleRequest(ctx, middleware) {
          return handleRequest(ctx, middleware, (wrapped) => super.handleRequest(ctx, wrapped));
        }
      }
      return new Framework().use(answer);
    };

    const ways = {
      "wraps the middleware": (ctx, middleware, koas) =>
        koas(() => middleware(ctx).then(() => ctx.set("x-status", `${ctx.status}`))),
      "looks at ctx.respond before it changes the body": (ctx, middleware, koas) =>
        koas(async () => {
          await middleware(ctx);
          if (ctx.respond !== false && ctx.body) ctx.body = await Promise.resolve(Readable.from(["1", "2", "3"]));
          ctx.length = 3;
        }),
      "catches its errors": (ctx, middleware, koas) =>
        koas(() => middleware(ctx).catch(({ message }) => Object.assign(ctx, { status: 400, body: { message } }))),
      "waits for the response to be sent": (ctx, middleware, koas) =>
        Promise.all([koas(middleware), new Promise((resolve) => ctx.res.on("close", resolve))]),
      "does not return Koa's promise": (_ctx, middleware, koas) => void koas(middleware),
      "answers with no middleware": (ctx) => void ctx.res.writeHead(503, { "content-length": 4 }).end("down"),
    };
    for (const [way, handleRequest] of Object.entries(ways)) {
      everywhere(
        `answers as it does by itself if its handleRequest ${way}`,
        async (place) => {
          for (const line of ["GET /", "GET /broken", "HEAD /none"]) {
            await expectAsAlone(place, () => built(handleRequest), line);
          }
        },
        unmounted,
      );
    }

    it("sees the final status after Koa's own handleRequest", async () => {
      const lines = [];
      const app = built((ctx, middleware, koas) => koas(middleware).then(() => lines.push(ctx.status)));
      const { call } = await overHttp1(
        loggedApp()
          .use(fromKoa(app))
          .get("/new", () => null),
      );
      for (const path of ["/", "/broken", "/new"]) await call(`GET ${path}`);
      await eventually(() => lines.length === 3);
      expect(lines).to.eql([201, 409, 204]);
    });

    it("has its error page clear what its createContext set", async () => {
      const make = () => built((_ctx, middleware, koas) => koas(middleware));
      await expectAsAlone(unmounted[0][1], make, "GET /broken", { headers: { "x-cached": "1" } });
    });

    it("writes a later native route's answer in that app's format", async () => {
      const app = loggedApp({ json: { spaces: 1 } }).use(fromKoa(built((_ctx, middleware, koas) => koas(middleware))));
      expect((await (await overHttp1(app.get("/new", () => [1]))).call("GET /new")).text).to.equal("[\n 1\n]");
    });

    it("is refused if it or its class overrides callback, which a link cannot run", () => {
      class Framework extends Koa {
        callback() {
          return super.callback();
        }
      }
      for (const app of [Object.assign(new Koa(), { callback: () => {} }), new Framework()])
        expect(() => fromKoa(app)).to.throw(TypeError, /callback\(\).*createServer\(\)/);
      expect(() => fromKoa(new (class extends Koa {})())).not.to.throw();
    });

    it("fails the link if its handleRequest throws", async () => {
      const app = loggedApp().use(fromKoa(built(() => fail("no hooks"))));
      expect((await (await overHttp1(app)).call("GET /")).status).to.equal(500);
      expect(app.errors.map(({ message }) => message)).to.eql(["no hooks"]);
    });
  });
}

describe("the server of a whole Express app", () => {
  it("gives its other listeners a plain request, which they can write to", async () => {
    const { raw, port } = await serve(loggedApp().use(fromExpress(quietExpress().use((req, res) => res.send(req.ip)))));
    const fill = (req) => Object.assign(req, { ip: "mine" }).ip;
    raw.on("upgrade", (req, socket) => socket.end(fill(req))).prependListener("request", fill);
    await connect(port, "GET / HTTP/1.1", "Host: a", "Connection: Upgrade", "Upgrade: x", "", "").heard("mine");
    expect((await send(port, "GET /")).text).to.equal("mine");
  });
});

describe("middleware that names no app, with no home app of its framework", () => {
  everywhere(
    "gets the Koa ctx of the last link that named one",
    async (place) => {
      const signIn = (member) => fromKoa((ctx, next) => Object.assign(ctx, { member }) && next(), { app: quietKoa() });
      const greet = fromKoa((ctx, next) => Object.assign(ctx, { greeting: `hello, ${ctx.member}` }) && next());
      const { call } = await place((app) =>
        app.use(signIn("ann"), signIn("kim")).get("/", greet, (ctx) => koaContext(ctx).greeting),
      );
      expect((await call("GET /")).text).to.equal("hello, kim");
    },
    placements.filter(([name]) => !name.startsWith("in Koa")),
  );

  everywhere(
    "gets the Express app of the last link that named one",
    async (place) => {
      const named = fromExpress((_req, _res, next) => next(), { app: quietExpress().set("shop", "north") });
      const unnamed = fromExpress((_req, _res, next) => next());
      const { call } = await place((app) =>
        app.use(named).get("/", unnamed, (ctx) => expressRequest(ctx).app.get("shop")),
      );
      expect((await call("GET /")).text).to.equal("north");
    },
    placements.filter(([name]) => !name.startsWith("in Express")),
  );

  it("does not get a whole app that only passed the request on", async () => {
    const other = quietKoa().use((ctx, next) => Object.assign(ctx, { member: "ann" }) && next());
    const app = loggedApp()
      .use("/a", fromKoa(other))
      .use(fromKoa((ctx) => Object.assign(ctx, { body: `${ctx.member}` })));
    expect((await (await overHttp1(app)).call("GET /a")).text).to.equal("undefined");
  });
});
