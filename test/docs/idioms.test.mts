// Runs the code of each row in the migration guide's tables of idioms, as it is printed there. The old form's response,
// from the real framework, is the one that the new form must give.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { inspect, promisify } from "node:util";
import { bodyParser } from "@koa/bodyparser";
import addViews from "@koa/ejs";
import Router from "@koa/router";
import { expect } from "chai";
import flash from "connect-flash";
import contentDisposition from "content-disposition";
import cookieParser from "cookie-parser";
import session from "express-session";
import { createSession } from "koa-session";
import { Passport } from "passport";
import { App, around, file, HttpError, halt, html, json, pass, recover, redirect, reply, skipRoute } from "ratpack-ts";
import { expressRequest, fromExpress, render, toExpress } from "ratpack-ts/express";
import { fromKoa, koaContext, toKoa } from "ratpack-ts/koa";
import request from "supertest";
import { expresses, koas, quietExpress, quietKoa } from "../support/frameworks.mjs";
import { fail, folderOf } from "../support/kit.mjs";

const createError = createRequire(import.meta.resolve("express"))("http-errors");
const folder = folderOf({
  "user.ejs": "<p><%= user %></p>",
  "user.html": "<p><%= user %></p>",
  "login.ejs": "<p>Sign in</p>",
  "a.txt": "text",
  "é b.pdf": "%PDF",
});

const TEXTS = ["", "kim", "7", "<p>a & b</p>", " <p>"];
const BYTES = [Buffer.from([0, 1, 127]), Buffer.alloc(0)];
const OBJECTS = [{}, { a: [1, null], at: new Date(0) }, [], [1, "a"]];
const ANY = [null, undefined, 0, 7.5, 404, true, false, ...TEXTS, ...OBJECTS, ...BYTES];

/** What a row's code is run with, by the names that it uses. */
const VALUES = {
  x: ANY,
  text: TEXTS,
  bytes: BYTES,
  object: OBJECTS,
  url: ["/a", "/a b?c=é", "https://example.com/%20"],
  path: ["a.txt", "é b.pdf", "none.txt"].map((name) => join(folder, name)),
  locals: ANY.map((user) => ({ user })),
};

const NAMES = {
  ...{ App, around, file, HttpError, halt, html, json, pass, recover, redirect, reply, skipRoute },
  ...{ expressRequest, fromExpress, render, fromKoa, koaContext, promisify, createError, Router },
};

const AsyncFunction = (async () => {}).constructor;
const compile = (Kind, code, scope) => Kind(...Object.keys(scope), code)(...Object.values(scope));
/** A cell's code, as statements (`run`) or as an expression (`get`). */
const cell = (code, given) => ({
  run: (scope) => compile(AsyncFunction, code, { ...NAMES, ...given, ...scope }),
  get: (scope = {}) => compile(Function, `return ${code}`, { ...NAMES, ...given, ...scope }),
});
const fieldsOf = (ctx) => ({ ctx, req: ctx.req, cookies: ctx.cookies, resHeaders: ctx.resHeaders, app: ctx.app });
const asLink = (code) => (ctx) => code.run(fieldsOf(ctx));
const asReader = (code) => (ctx) => ({ read: inspect(code.get(fieldsOf(ctx))) });

// A case says where a row's code stands. `old` adds the old route to a host, and `moved` returns the new app.
// `values` replaces those of VALUES, `prepare` sets up both hosts, and `ask` sends the request.
const sentQuery = {
  values: { query: ["", "page=", "page=2", "page=a+b%26"] },
  ask: (client, { query }) => client.get(`/1?${query}`),
};
const sentBody = { values: { x: ANY }, ask: (client, { x }) => client.post("/1").type("json").send(JSON.stringify(x)) };

function expressCases(express) {
  const showRest = (req, res) => res.json({ later: inspect([res.locals.user, req.user, req.session?.flash]) });
  const handler = (code) => (req, res, next) => code.run({ req, res, next }).catch(next);
  const answers = {
    old: (host, code) => host.get("/:id", handler(code)),
    moved: (code) => new App().get("/:id", asLink(code)),
  };
  const inMiddleware = {
    old: (host, code) => host.get("/:id", handler(code), showRest),
    moved: (code) => new App().get("/:id", asLink(code), fromExpress(showRest)),
  };
  const goesOn = {
    ...inMiddleware,
    old: (host, code) =>
      host.get("/:id", (req, res, next) => code.run({ req, res }).then(() => next(), next), showRest),
  };
  const reads = {
    old: (host, code) => host.all("/:id", (req, res) => res.json({ read: inspect(code.get({ req, app: host })) })),
    moved: (code) => new App().all("/:id", asReader(code)),
  };
  const sessions = () => session({ secret: "secret", resave: false, saveUninitialized: false, genid: () => "id" });
  const withPassport = (host) => {
    const passport = new Passport();
    passport.serializeUser((user, done) => done(user.name ? null : new Error("no name"), user.name));
    host.use(sessions(), passport.initialize());
  };
  const load = (_req, res, next, id, name) => {
    res.locals.user = [name, id];
    next(id === "none" ? createError(404) : undefined);
  };
  const finished = [];
  return {
    "res.json(x)": answers,
    "res.json(object)": answers,
    "res.status(201).json(x)": answers,
    "return res.json(x)": inMiddleware,
    "res.send(text)": answers,
    "res.send(bytes)": answers,
    "res.send(x)": answers,
    "res.sendStatus(204)": answers,
    "res.sendStatus(403)": answers,
    'res.render("user", locals)': answers,
    'return res.render("login")': inMiddleware,
    "res.sendFile(path)": answers,
    "res.download(path)": answers,
    "res.redirect(url)": answers,
    'res.set("x-name", text)': goesOn,
    'res.cookie("a", x)': { ...goesOn, values: { x: ANY.filter((x) => x !== undefined) } },
    "req.cookies.a": {
      ...reads,
      values: { cookie: ["", "a=", "a=7", "a=a%20b", 'a="q"', "a=j:null", `a=${encodeURIComponent('j:{"b":[1]}')}`] },
      prepare: (host) => host.use(cookieParser()),
      ask: (client, { cookie }) => client.get("/1").set("cookie", cookie),
    },
    "res.locals.user = x; next()": inMiddleware,
    'app.param("id", load)': {
      values: { id: ["1", "none"] },
      old: (host, code) => code.get({ app: host, load }).get("/:id", showRest),
      moved: (code) => new App().get("/:id", code.get({ load }), fromExpress(showRest)),
      ask: (client, { id }) => client.get(`/${id}`),
    },
    'next("route")': {
      old: (host, code) => inMiddleware.old(host, code).get("/:id", (_req, res) => res.json(["second"])),
      moved: (code) => inMiddleware.moved(code).get("/:id", () => ["second"]),
    },
    "next(error)": {
      ...inMiddleware,
      values: { error: [new RangeError("no"), createError(409), "text", { status: 422 }] },
      prepare: (host) => host.set("shows class", true),
    },
    "next(createError(403))": inMiddleware,
    "(error, req, res, next) => res.status(500).json(x)": {
      old: (host, code) => host.get("/:id", () => fail(), code.get()),
      moved: (code) => new App().get("/:id", () => fail(), code.get()),
    },
    'res.on("finish", done)': {
      ...goesOn,
      values: {
        done: [
          function () {
            finished.push(this.statusCode);
          },
        ],
      },
      ask: async (client) => Object.assign(await client.get("/1"), { status: finished.splice(0) }),
    },
    "req.body": { ...reads, ...sentBody, prepare: (host) => host.use(express.json({ strict: false })) },
    "req.query.page": { ...reads, ...sentQuery },
    "req.user": {
      ...reads,
      values: { x: ANY },
      prepare: (host, { x }) => host.use((req, _res, next) => Object.assign(req, { user: x }) && next()),
    },
    'req.flash("info", x)': { ...goesOn, prepare: (host) => host.use(sessions(), flash()) },
    "req.login(user, next)": { ...inMiddleware, values: { user: [{ name: "kim" }, {}] }, prepare: withPassport },
    "app.locals.title": {
      ...reads,
      values: { x: ANY },
      prepare: (host, { x }) => Object.assign(host.locals, { title: x }),
      moved: (code, host) => App.withState(host.locals).get("/:id", asReader(code)),
    },
    "express.Router()": {
      values: { target: ["/in/1", "/IN/a%20b/", "/in", "/out/1"] },
      old: (host, code) =>
        host.use(
          "/in",
          code.get({ express }).get("/:id", (req, res) => res.json([req.url, req.params.id])),
        ),
      moved: (code) =>
        new App().use(
          "/in",
          code.get().get("/:id", ({ req, params }) => [req.url, params.id]),
        ),
      ask: (client, { target }) => client.get(target),
    },
  };
}

function koaCases() {
  const showRest = (ctx) => {
    ctx.body = { later: inspect(ctx.state.user) };
  };
  const route = (host, ...middleware) => host.use(new Router().all("/:id", ...middleware).routes());
  const handler = (code) => (ctx, next) => code.run({ ctx, next });
  const answers = {
    old: (host, code) => route(host, handler(code)),
    moved: (code) => new App().get("/:id", asLink(code)),
  };
  const inMiddleware = {
    old: (host, code) => route(host, handler(code), showRest),
    moved: (code) => new App().get("/:id", asLink(code), fromKoa(showRest)),
  };
  const goesOn = {
    ...inMiddleware,
    old: (host, code) => route(host, (ctx, next) => code.run({ ctx }).then(next), showRest),
  };
  const reads = {
    old: (host, code) => route(host, (ctx) => Object.assign(ctx, { body: asReader(code)(ctx) })),
    moved: (code) => new App().all("/:id", asReader(code)),
  };
  const withBytes = { values: { object: [...OBJECTS, ...BYTES] } };
  const load = (id, ctx, next) => {
    ctx.state.user = id;
    return id === "none" ? ctx.throw(404) : next();
  };
  return {
    "ctx.body = object": { ...answers, ...withBytes },
    "ctx.body = text": answers,
    "ctx.body = null": answers,
    "ctx.body = x": answers,
    "ctx.status = 201; ctx.body = object": { ...answers, ...withBytes },
    "ctx.body = object; return": { ...inMiddleware, ...withBytes },
    "ctx.status = 403": answers,
    'await ctx.render("user", ctx.state)': {
      ...answers,
      values: { x: ANY },
      prepare: (host, { x }) => {
        addViews(host, { root: folder, layout: false });
        host.use((ctx, next) => Object.assign(ctx.state, { user: x }) && next());
      },
      moved: (code) => new App().get("/:id", code.get()),
    },
    'ctx.attachment("a.txt"); ctx.body = text': answers,
    "ctx.redirect(url)": answers,
    'ctx.set("x-name", text)': goesOn,
    'ctx.cookies.set("a", text)': goesOn,
    'ctx.cookies.get("a")': {
      ...reads,
      values: { cookie: ["", "a=", "a=a%20b", 'a="q"'] },
      ask: (client, { cookie }) => client.get("/1").set("cookie", cookie),
    },
    "ctx.state.user = x; await next()": inMiddleware,
    'router.param("id", load)': {
      values: { id: ["1", "none"] },
      old: (host, code) => host.use(code.get({ router: new Router(), load }).get("/:id", showRest).routes()),
      moved: (code) => new App().get("/:id", code.get({ load }), fromKoa(showRest)),
      ask: (client, { id }) => client.get(`/${id}`),
    },
    "ctx.throw(403)": inMiddleware,
    'ctx.assert(x, 401, "Sign in")': goesOn,
    "try { await next() } catch { ctx.status = 500; ctx.body = object }": {
      old: (host, code) => route(host, handler(code), () => fail()),
      moved: (code) => new App().get("/:id", () => fail(), code.get()),
    },
    'await next(); ctx.set("x-name", text)': {
      ...inMiddleware,
      moved: (code) => new App().get("/:id", code.get(), fromKoa(showRest)),
    },
    "ctx.request.body": { ...reads, ...sentBody, prepare: (host) => host.use(bodyParser({ jsonStrict: false })) },
    "ctx.query.page": { ...reads, ...sentQuery },
    "ctx.session": {
      old: (host, code) => route(host, (ctx) => Object.assign(ctx, { body: code.get({ ctx }).toJSON() })),
      moved: (code) => new App().get("/:id", (ctx) => code.get({ ctx }).toJSON()),
      values: { x: ANY },
      prepare: (host, { x }) =>
        host
          .use(createSession({ maxAge: "session", signed: false }, host))
          .use((ctx, next) => Object.assign(ctx.session, { user: x }) && next()),
    },
    "app.context.title": {
      ...reads,
      values: { x: ANY },
      prepare: (host, { x }) => Object.assign(host.context, { title: x }),
      moved: (code, host) => App.withState(host.context).get("/:id", asReader(code)),
    },
    "new Router()": {
      values: { target: ["/a%20b", "/1/", "/1/2"] },
      old: (host, code) =>
        host.use(
          code
            .get()
            .get("/:id", (ctx) => Object.assign(ctx, { body: [ctx.params.id] }))
            .routes(),
        ),
      moved: (code) => code.get().get("/:id", ({ params }) => [params.id]),
      ask: (client, { target }) => client.get(target),
    },
  };
}

/** The first piece of code in each cell of the table under a heading. */
function rowsUnder(heading) {
  const section = readFileSync("docs/migration.md", "utf8").split(`### ${heading}\n`)[1].split(/^#/m)[0];
  const rows = section.match(/^\|.*/gm).slice(2);
  return rows.map((row) => row.split(" | ").map((text) => /`(.*?)`/.exec(text)[1]));
}

function variantsOf(code, values) {
  const used = Object.entries(VALUES).filter(([name]) => new RegExp(`(?<![\\w."])${name}\\b`).test(code));
  const [name, list] = Object.entries(values ?? {})[0] ?? used[0] ?? ["nothing", [undefined]];
  return list.map((value) => ({ [name]: value }));
}

/** Versions of Express spell a charset and a file name differently, so those are compared by meaning. */
const MEANINGS = {
  "content-type": (value) => value.toLowerCase(),
  "content-disposition": (value) => ({ ...contentDisposition.parse(value) }),
};

/** Leaves out what the guide lists as different: a redirect's body, and the ETag of a 204. */
function outcomeOf({ status, headers, body }) {
  const ignored = ["date"];
  if (headers.location) ignored.push("content-type", "content-length", "vary");
  if (status === 204) ignored.push("etag");
  const kept = Object.entries(headers)
    .filter(([name]) => !ignored.includes(name))
    .map(([name, value]) => [name, MEANINGS[name]?.(value) ?? value]);
  return { status, headers: Object.fromEntries(kept), body: headers.location ? "" : body.toString("latin1") };
}

function compareRows(name, heading, cases, { makeHost, mount, listener }) {
  describe(`the migration guide's idioms, in ${name}`, () => {
    const rows = rowsUnder(heading);

    it("are all run here", () => {
      expect(rows.map(([old]) => old)).to.have.members(Object.keys(cases));
    });

    for (const [oldCode, newCode] of rows.filter(([old]) => old in cases)) {
      const { values, prepare, old, moved, ask = (client) => client.get("/1") } = cases[oldCode];
      const answer = async (given, addRoute) => {
        const host = makeHost();
        prepare?.(host, given);
        addRoute(host);
        const client = request.agent(listener(host)).use((one) => one.responseType("arraybuffer"));
        return outcomeOf(await ask(client, given));
      };

      it(`answer alike for ${oldCode}`, async () => {
        const [was, is] = [{}, {}];
        for (const given of variantsOf(oldCode, values)) {
          const label = inspect(given, { breakLength: Number.POSITIVE_INFINITY });
          was[label] = await answer(given, (host) => old(host, cell(oldCode, given)));
          is[label] = await answer(given, (host) => host.use(mount(moved(cell(newCode, given), host))));
        }
        expect(is).to.eql(was);
        // A misspelled name in both cells would fail alike.
        expect(inspect(was, { depth: null })).not.to.match(/is not defined|is not a function/);
      });
    }
  });
}

for (const [name, express] of expresses) {
  compareRows(name, "From Express", expressCases(express), {
    makeHost: () => quietExpress(express).set("views", folder).set("view engine", "ejs"),
    mount: toExpress,
    listener: (host) =>
      host.use((error, _req, res, _next) => {
        const kind = host.get("shows class") ? error.constructor.name : undefined;
        res.status(error.status ?? 500).json({ kind, message: error.code === "ENOENT" ? "Not Found" : error.message });
      }),
  });
}

for (const [name, Koa] of koas) {
  compareRows(name, "From Koa", koaCases(), {
    makeHost: () => Object.assign(quietKoa(Koa), { keys: ["secret"] }),
    mount: toKoa,
    listener: (host) => host.callback(),
  });
}
