import { expect } from "chai";
import ejs from "ejs";
import { App, recover, reply } from "ratpack-ts";
import { fromExpress, render, toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { expresses, quietExpress, waiters } from "../../support/frameworks.mjs";
import { eventually, folderOf, loggedApp } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";

const views = folderOf({
  "page.ejs": "<%= site %> <%= user %> <%= title %>",
  "layout.ejs": "<main><%- body %></main>",
  "broken.ejs": "<%= nothing.here %>",
});

const signIn = (_req, res, next) => next(void Object.assign(res.locals, { user: "state", title: "state" }));

function withLayout(_req, res, next) {
  const { render: inner } = res;
  res.render = (view, locals, done) =>
    inner.call(res, view, locals, (_error, body) => inner.call(res, "layout", { body }, done));
  next();
}

const PLACEMENTS = Object.entries({
  mounted: (home, first, link) => home.use(first, toExpress(link)),
  "inside out": (home, first, link) => loggedApp().use(fromExpress(first), link, fromExpress(home)),
  ...Object.fromEntries(
    waiters.map(([name, waiter]) => [
      `behind ${name}`,
      (home, first, link) => loggedApp().use(waiter(), fromExpress(first), link, fromExpress(home)),
    ]),
  ),
});

for (const [version, express] of expresses) {
  for (const [placement, place] of PLACEMENTS) {
    describe(`render() with ${version}, ${placement}`, () => {
      function home() {
        const app = quietExpress(express).engine("ejs", ejs.renderFile).set("views", views).set("view engine", "ejs");
        Object.assign(app.locals, { site: "app", user: "app", title: "app" });
        return app;
      }
      const page = (ctx) => render(ctx, "page", { title: "<own>" });
      const get = async (links, first = [signIn]) =>
        send(await listen(place(home(), first, loggedApp().get("/", ...links))), "GET /");

      it("puts the route's locals over the state, and that over app.locals", async () => {
        const { status, headers, text } = await get([page]);
        expect([status, headers["content-type"], text]).to.eql([
          200,
          "text/html; charset=utf-8",
          "app state &lt;own&gt;",
        ]);
      });

      it("takes another status from reply()", async () => {
        const { status, headers } = await get([async (ctx) => reply(await page(ctx), { status: 404 })]);
        expect([status, headers["content-type"]]).to.eql([404, "text/html; charset=utf-8"]);
      });

      it("goes through middleware for layouts", async () => {
        expect((await get([page], [signIn, withLayout])).text).to.equal("<main>app state &lt;own&gt;</main>");
      });

      for (const [view, message] of [
        ["broken", "nothing is not defined"],
        ["absent", "Failed to lookup view"],
      ]) {
        it(`makes a view that is ${view} the link's error`, async () => {
          expect((await get([(ctx) => render(ctx, view), recover((error) => error.message)])).text).to.include(message);
        });
      }

      for (const [name, first] of Object.entries({ view: [signIn], "view with a layout": [signIn, withLayout] })) {
        it(`gives a shadow the same ${name}`, async () => {
          const heard = [];
          const onDifference = ({ message }) => heard.push(message);
          const move = migration(loggedApp().get("/", page), { stages: { "*": "shadow" }, onDifference });
          const app = home();
          const port = await listen(place(app, first, move.link));
          app.get("/", (_req, res) => res.render("page", { title: "<own>" }));
          await send(port, "GET /");
          await eventually(() => move.report()[0].compared === 1);
          expect(heard).to.eql([]);
        });
      }
    });
  }
}

describe("render() with no Express app", () => {
  it("fails with the fix", async () => {
    const app = loggedApp().use(new App().get("/", (ctx) => render(ctx, "page")));
    expect((await send(await listen(app), "GET /")).status).to.equal(500);
    expect(app.errors[0].message).to.include("use(fromExpress(app))");
  });
});
