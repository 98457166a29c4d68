// Links that set a status or answer through Express's `res` or Koa's `ctx`, as shared helpers do.
import { expect } from "chai";
import compression from "compression";
import session from "express-session";
import { around, halt, html, json, pass, recover, redirect, reply } from "ratpack-ts";
import { expressRequest, fromExpress } from "ratpack-ts/express";
import { koaContext } from "ratpack-ts/koa";
import { fail, folderOf, loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";

const resOf = (ctx) => expressRequest(ctx).res;
/** On HTTP/2, Express code runs only in an app that has an Express link somewhere. */
const newApp = () =>
  loggedApp().use(
    "/other",
    fromExpress((_req, _res, next) => next()),
  );
const SETTERS = {
  "Express's res": (ctx, status) => void resOf(ctx).status(status),
  "Koa's ctx": (ctx, status) => void Object.assign(koaContext(ctx), { status }),
};

everywhere("a status that is set on", (place, { runsExpress }) => {
  for (const [name, set] of Object.entries(SETTERS)) {
    if (name.includes("Express") && !runsExpress) continue;
    const answerOf = async (...links) => {
      const { status, text } = await (await place(newApp().get("/", ...links))).call("GET /");
      return [status, text];
    };

    it(`${name} holds for a plain value`, async () => {
      for (const [status, value, text] of [
        [201, { id: 1 }, '{"id":1}'],
        [404, "none", "none"],
        [422, html`<p>`, "<p>"],
        [202, json(null), "null"],
        [202, halt("queued"), "queued"],
        [202, null, ""],
      ]) {
        expect(await answerOf((ctx) => set(ctx, status) ?? value)).to.eql([status, text]);
      }
    });

    it(`${name} holds from an earlier link, and for an around link's value`, async () => {
      expect(
        await answerOf(
          (ctx) => set(ctx, 201),
          () => "made",
        ),
      ).to.eql([201, "made"]);
      const outer = around((ctx, next) => next().then(() => set(ctx, 202) ?? "outer"));
      expect(await answerOf(outer, () => "inner")).to.eql([202, "outer"]);
    });

    it(`${name} gives way to a response's own`, async () => {
      expect(await answerOf((ctx) => set(ctx, 201) ?? reply("ok", { status: 200 }))).to.eql([200, "ok"]);
      expect((await answerOf((ctx) => set(ctx, 201) ?? redirect("/a")))[0]).to.equal(302);
    });

    it(`${name} ends the chain if it is a refusal`, async () => {
      expect(
        await answerOf(
          (ctx) => set(ctx, 403) ?? "no",
          () => "secret",
        ),
      ).to.eql([403, "no"]);
    });

    it(`${name} does not outlive a failure`, async () => {
      expect(
        await answerOf(
          (ctx) => set(ctx, 201) ?? fail(),
          recover(() => "mended"),
        ),
      ).to.eql([200, "mended"]);
      expect((await answerOf((ctx) => set(ctx, 201) ?? fail()))[0]).to.equal(500);
    });
  }
});

const root = folderOf({ "login.html": "log in" });
const refuse = (ctx) => void resOf(ctx).status(403).send("no");
const GUARDS = {
  "redirects through Express's res": [302, (ctx) => resOf(ctx).redirect("/login")],
  "redirects through Koa's ctx": [302, (ctx) => koaContext(ctx).redirect("/login")],
  "redirects through Koa's ctx, and passes state": [302, (ctx) => koaContext(ctx).redirect("/login") ?? pass({})],
  "refuses through Express's res": [403, refuse],
  "sends a 200 through Express's res": [200, (ctx) => void resOf(ctx).json({ error: "no" })],
  "refuses through Express's res, behind compression": [403, fromExpress(compression({ threshold: 0 })), refuse],
  "refuses through Express's res, behind a session": [
    403,
    fromExpress(session({ secret: "test", resave: false, saveUninitialized: true })),
    refuse,
  ],
  "sends a file through Express's res": [200, (ctx) => resOf(ctx).sendFile("login.html", { root })],
  "sends a missing file through Express's res": [404, (ctx) => resOf(ctx).sendFile("absent.html", { root })],
  "sets only a refusal's status on Koa's ctx": [401, (ctx) => void Object.assign(koaContext(ctx), { status: 401 })],
  "sets a body on Koa's ctx": [200, (ctx) => void Object.assign(koaContext(ctx), { body: "log in" })],
  "refuses through Koa's ctx": [403, (ctx) => void Object.assign(koaContext(ctx), { status: 403, body: "no" })],
};

everywhere("a guard that returns no response", (place, { runsExpress }) => {
  for (const [name, [status, ...guard]] of Object.entries(GUARDS)) {
    if (name.includes("Express") && !runsExpress) continue;
    it(`ends the chain if it ${name}`, async () => {
      const ran = [];
      const { call } = await place(newApp().get("/", ...guard, () => ran.push("route") && "secret"));
      const answer = await call("GET /", { headers: { "accept-encoding": "gzip" } });
      expect([answer.status, answer.headers.location, ran]).to.eql([status, status === 302 ? "/login" : undefined, []]);
    });
  }
});
