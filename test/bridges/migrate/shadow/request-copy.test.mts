import { expect } from "chai";
import cookieSession from "cookie-session";
import session from "express-session";
import koaSession from "koa-session";
import { Passport } from "passport";
import { expressRequest, fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, koaContext, toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { expresses, koas, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

/** Signs in, visits the shadowed page twice, and gives what the old route showed and what the shadows said. */
async function visit(moved, hostOf) {
  const heard = [];
  const onDifference = ({ message }) => heard.push(message);
  const move = migration(loggedApp().get("/me", moved), { stages: { "*": "shadow" }, onDifference });
  const port = await listen(hostOf(move.link));
  const lines = (await send(port, "GET /in")).headers["set-cookie"];
  const headers = { cookie: lines.map((line) => line.split(";")[0]).join("; ") };
  const pages = [];
  for (const count of [1, 2]) {
    pages.push(JSON.parse((await send(port, "GET /me", { headers })).text));
    await eventually(() => move.report()[0].compared === count);
  }
  return { pages, heard };
}

class User {
  name = "ann";
  roles = ["reader"];
}

const ME = { cart: ["book"], name: "ann", roles: ["reader"], isIn: true };
const meOf = (req) => ({
  cart: req.session.cart,
  name: req.user?.name,
  roles: req.user?.roles,
  isIn: req.isAuthenticated(),
});

for (const isMounted of [true, false]) {
  const placement = isMounted ? "mounted" : "inside out";

  for (const [version, express] of expresses) {
    for (const [name, sessions] of Object.entries({
      "express-session": () => session({ secret: "s", resave: true, saveUninitialized: false }),
      "cookie-session": () => cookieSession({ keys: ["k"] }),
    })) {
      describe(`a shadow behind ${name} and passport on ${version}, ${placement}`, () => {
        const hostOf = (user) => (link) => {
          const passport = new Passport();
          passport.deserializeUser((_id, done) => done(null, user));
          const first = [sessions(), passport.initialize(), passport.session()];
          const app = quietExpress(express);
          if (isMounted) app.use(first, toExpress(link));
          app.get("/in", (req, res) => res.json(Object.assign(req.session, { cart: ["book"], passport: { user: 1 } })));
          app.get("/me", (req, res) => res.json(meOf(req)));
          return isMounted ? app : loggedApp().use(fromExpress(first), link, fromExpress(app));
        };

        it("sees the session and the user", async () => {
          expect(await visit((ctx) => meOf(expressRequest(ctx)), hostOf(new User()))).to.eql({
            pages: [ME, ME],
            heard: [],
          });
        });

        for (const [change, write] of Object.entries({
          "a write to the session": (req) => req.session.cart.push("pen"),
          "a write to a user that the app keeps": (req) => req.user.roles.push("admin"),
          "the loss of the session": (req) => Object.assign(req, { session: null }),
        })) {
          it(`keeps ${change} from later requests`, async () => {
            const { pages } = await visit((ctx) => write(expressRequest(ctx)) && "done", hostOf({ ...new User() }));
            expect(pages).to.eql([ME, ME]);
          });
        }
      });
    }
  }

  for (const [version, Koa] of koas) {
    for (const hasStore of [false, true]) {
      describe(`a shadow behind koa-session ${hasStore ? "with a store" : "in a cookie"} on ${version}, ${placement}`, () => {
        function hostOf(link) {
          const app = quietKoa(Koa, { keys: ["k"] });
          const kept = new Map();
          const store = {
            get: async (key) => kept.get(key),
            set: async (key, value) => void kept.set(key, value),
            destroy: async (key) => void kept.delete(key),
          };
          const first = koaSession(hasStore ? { store } : {}, app);
          if (isMounted) app.use(first).use(toKoa(link));
          app.use((ctx) => {
            if (ctx.path === "/in") ctx.session.cart = ["book"];
            ctx.body = { cart: ctx.session.cart };
          });
          return isMounted ? app : loggedApp().use(fromKoa(first), link, fromKoa(app));
        }
        const pages = [{ cart: ["book"] }, { cart: ["book"] }];

        it("sees the session", async () => {
          expect(await visit((ctx) => ({ cart: koaContext(ctx).session.cart }), hostOf)).to.eql({ pages, heard: [] });
        });

        for (const [change, write] of Object.entries({
          "a write to the session": (ctx) => ctx.session.cart.push("pen"),
          "the loss of the session": (ctx) => Object.assign(ctx, { session: null }),
        })) {
          it(`keeps ${change} from later requests`, async () => {
            expect((await visit((ctx) => write(koaContext(ctx)) && "done", hostOf)).pages).to.eql(pages);
          });
        }
      });
    }
  }
}

describe("a shadow, where middleware left an instance of a class", () => {
  it("sees a user as that was before the old route changed it", async () => {
    const greet = (user) => Object.assign(user, { name: `dear ${user.name}` });
    const heard = [];
    const app = loggedApp().get("/", (ctx) => greet(expressRequest(ctx).user));
    const move = migration(app, { stages: { "*": "shadow" }, onDifference: ({ message }) => heard.push(message) });
    const signIn = (req, _res, next) => next(void Object.assign(req, { user: new User() }));
    const host = quietExpress()
      .use(signIn, toExpress(move.link))
      .get("/", (req, res) => res.json(greet(req.user)));
    await send(await listen(host), "GET /");
    await eventually(() => move.report()[0].compared === 1);
    expect(heard).to.eql([]);
  });

  it("keeps its write to a user that the app caches from later requests", async () => {
    const user = new User();
    const app = loggedApp().get("/", (ctx) => expressRequest(ctx).user.roles.push("admin") && "done");
    const move = migration(app, { stages: { "*": "shadow" } });
    const signIn = (req, _res, next) => next(void Object.assign(req, { user }));
    await send(await listen(quietExpress().use(signIn, toExpress(move.link))), "GET /");
    await eventually(() => move.report()[0].compared === 1);
    expect(user.roles).to.eql(["reader"]);
  });
});
