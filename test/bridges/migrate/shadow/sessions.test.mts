import { expect } from "chai";
import session from "express-session";
import koaSession from "koa-session";
import { expressRequest, fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, koaContext, toKoa } from "ratpack-ts/koa";
import { expresses, koas, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { eventually, loggedApp, signal } from "../../../support/kit.mjs";
import { send } from "../../../support/wire.mjs";
import { shadowing } from "./shadowing.mjs";

/** The old code: `/in` and `/out` sign in and out, and every path shows who is in. */
const expressSite = (express) => () => {
  const sessions = session({ secret: "s", resave: true, saveUninitialized: false });
  const old = (req, res) => {
    if (req.path === "/in") req.session.user = "ann";
    if (req.path === "/out") req.session.destroy(() => res.json({}));
    else res.json({ user: req.session.user });
  };
  return {
    link: fromExpress(sessions),
    sessionOf: (ctx) => expressRequest(ctx).session,
    hostOf: (link, isBefore) =>
      quietExpress(express).use(isBefore ? [sessions, toExpress(link)] : [toExpress(link), sessions], old),
  };
};

const koaSite = (Koa) => () => {
  const [app, kept] = [quietKoa(Koa, { keys: ["k"] }), new Map()];
  const store = {
    get: async (key) => structuredClone(kept.get(key)),
    set: async (key, value) => void kept.set(key, value),
    destroy: async (key) => void kept.delete(key),
  };
  const sessions = koaSession({ store }, app);
  const old = (ctx) => {
    if (ctx.path === "/in") ctx.session.user = "ann";
    if (ctx.path === "/out") ctx.session = null;
    ctx.body = { user: ctx.session?.user };
  };
  return {
    link: fromKoa(sessions),
    sessionOf: (ctx) => koaContext(ctx).session,
    hostOf: (link, isBefore) =>
      [...(isBefore ? [sessions, toKoa(link)] : [toKoa(link), sessions]), old].reduce((all, one) => all.use(one), app),
  };
};

const sites = [
  ...expresses.map(([name, express]) => [`express-session on ${name}`, expressSite(express)]),
  ...koas.map(([name, Koa]) => [`koa-session on ${name}`, koaSite(Koa)]),
];

for (const [name, makeSite] of sites) {
  for (const isBefore of [true, false]) {
    describe(`a shadow with ${name}, ${isBefore ? "before" : "bridged after"} the link,`, () => {
      async function signedIn(work) {
        const { link, sessionOf, hostOf } = makeSite();
        const route = async (ctx) => (await work(sessionOf(ctx), ctx)) ?? { user: "ann" };
        const app = loggedApp().get("/page", ...(isBefore ? [] : [link]), route);
        const { port, verdicts } = await shadowing(app, (moved) => hostOf(moved, isBefore));
        const cookie = (await send(port, "GET /in")).headers["set-cookie"].map((line) => line.split(";")[0]).join("; ");
        const get = async (path) => JSON.parse((await send(port, `GET ${path}`, { headers: { cookie } })).text);
        return { get, verdict: () => eventually(() => verdicts().length === 1).then(() => verdicts()[0]) };
      }
      const call = (session, method) =>
        name.startsWith("koa") ? session[method]() : new Promise((resolve) => session[method](() => resolve()));

      it("reads the session", async () => {
        const { get, verdict } = await signedIn(({ user }) => ({ user }));
        expect([await get("/page"), await verdict()]).to.eql([{ user: "ann" }, "same"]);
      });

      for (const [how, finish] of Object.entries({ changes: () => {}, saves: (session) => call(session, "save") })) {
        it(`does not undo a sign-out when it ${how} the session`, async () => {
          const [began, signedOut] = [signal(), signal()];
          const { get, verdict } = await signedIn(async (session) => {
            began.fire();
            await signedOut;
            await finish(Object.assign(session, { seen: true }));
          });
          await Promise.all([get("/page"), began]);
          await get("/out");
          signedOut.fire();
          await verdict();
          expect(await get("/who")).to.eql({});
        });
      }

      it("does not sign the user out when it regenerates the session", async () => {
        const { get, verdict } = await signedIn(async (session) => void (await call(session, "regenerate")));
        await get("/page");
        await verdict();
        expect(await get("/who")).to.eql({ user: "ann" });
      });
    });
  }
}
