import { expect } from "chai";
import { HttpError, reply } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { migration, statusPage } from "ratpack-ts/migrate";
import { quietExpress } from "../../../support/frameworks.mjs";
import { eventually, fail, loggedApp } from "../../../support/kit.mjs";
import { places } from "../../../support/places.mjs";
import { listen, send } from "../../../support/wire.mjs";

const JSON_ONLY = { headers: { accept: "application/json" } };
const routesIn = (page) => [...page.matchAll(/<th scope="row"><code>(.*?)<\/code>/g)].map(([, route]) => route);

/** An Express app with the migration, the page at /status, and old routes that answer `old` unless `oldRoute` is given. */
async function shop(app, paths, options = {}, oldRoute = (_req, res) => res.type("text").send("old")) {
  const legacy = quietExpress();
  const move = migration(app, { legacy, key: ({ req }) => req.query.get("user"), ...options });
  legacy.use("/status", toExpress(statusPage(move))).use(toExpress(move.link));
  for (const path of paths) legacy.get(path, oldRoute);
  const port = await listen(legacy);
  const get = (path, init = {}) => send(port, `GET ${path}`, init);
  const traffic = async (path, count) => {
    for (let user = 0; user < count; user++) await get(`${path}?user=${user}`);
  };
  return { move, get, traffic, page: async () => (await get("/status")).text };
}

describe("statusPage", () => {
  for (const [name, place] of places) {
    it(`gives a page or JSON behind a guard, and ends the chain, ${name}`, async () => {
      const move = migration(
        loggedApp().get("/a", () => "new"),
        { stages: { "*": "live" } },
      );
      const guard = ({ req }) => void (req.query.get("stranger") && fail("no", { status: 403 }));
      const call = await place(loggedApp().get("/status", guard, statusPage(move), () => "later"));
      const { headers, text } = await call("GET /status");
      expect(headers).to.include({ "content-type": "text/html; charset=utf-8", "cache-control": "no-store" });
      expect(text)
        .to.include("No requests yet")
        .and.not.match(/<script|https?:/);
      const json = JSON.parse((await call("GET /status", JSON_ONLY)).text);
      expect(json).to.eql({ report: [...move.report()], review: null, differences: [] });
      expect((await call("GET /status?stranger=1")).status).to.equal(403);
    });
  }

  it("gives JSON only to a client that prefers it", async () => {
    const { get } = await shop(loggedApp(), []);
    for (const [accept, type] of Object.entries({
      "*/*": "html",
      "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8": "html",
      "application/json, text/plain, */*": "json",
      "text/html;q=0.5, Application/JSON": "json",
      "application/json;q=0": "html",
      "text/html;q=0, */*": "json",
      "application/*": "json",
      ";;,q=": "html",
    })) {
      const { headers } = await get("/status", { headers: { accept } });
      expect([headers["content-type"].includes(type), headers.vary], accept).to.eql([true, "Accept"]);
    }
  });

  it("keeps clients' values as text, and secrets out", async () => {
    const app = loggedApp().get("/echo", ({ req }) => reply({ echo: req.query.get("q"), password: "hunter2" }));
    const old = (_req, res) => res.json({ password: "swordfish" });
    const { move, get, page } = await shop(app, ["/echo"], { stages: { "*": "shadow" } }, old);
    await get(`/echo?q=${encodeURIComponent("<img src=x>")}`);
    await get("/<img>");
    await eventually(() => move.report()[0].differences === 1);
    expect(await page())
      .to.include("&lt;img src=x&gt;")
      .and.not.match(/<img|hunter2|swordfish/);
    expect((await get("/status", JSON_ONLY)).text)
      .to.include("<img src=x>")
      .and.not.match(/hunter2|swordfish/);
  });

  it("puts the routes that need attention first, the worst at the top", async () => {
    const app = loggedApp()
      .get("/calm", () => "new")
      .get("/differs", () => "new")
      .get("/refuses", () => Promise.reject(new HttpError(403)))
      .get("/fails", () => fail())
      .get("/rolled-back", () => fail());
    const paths = ["/unmoved", "/calm", "/differs", "/refuses", "/rolled-back", "/fails"];
    const stages = { "*": 0.5, "GET /differs": "shadow", "GET /fails": "live" };
    const { move, traffic, page } = await shop(app, paths, { stages, onRollback() {} });
    for (const path of paths) await traffic(path, path === "/refuses" ? 10 : 30); // Too few to roll it back.
    await eventually(() => move.report()[1].differences > 0);
    expect(routesIn(await page())).to.eql(paths.reverse().map((path) => `GET ${path}`));
    expect(await page()).to.include("<title>(4) ");
  });

  it("does not say that all is well while a live route fails every request, as its old side once did", async () => {
    const app = loggedApp().get("/a", () => fail());
    const { move, traffic, page } = await shop(app, ["/a"], { stages: { "*": "off" } }, () => fail());
    await traffic("/a", 1);
    move.setStage("*", "live");
    await traffic("/a", 50);
    expect(await page()).not.to.include("No route needs attention");
  });

  it("lists 500 routes, folded", async () => {
    const paths = Array.from({ length: 500 }, (_, at) => `/things-${at}/:id`);
    const app = paths.reduce((made, path) => made.get(path, () => "new"), loggedApp());
    const text = await (await shop(app, paths, { stages: { "*": "off" } })).page();
    expect(routesIn(text)).to.have.length(500);
    expect(text).not.to.include("<details open>");
  });

  it("takes only a migration", () => {
    expect(() => statusPage(loggedApp())).to.throw(TypeError, "statusPage()");
  });
});
