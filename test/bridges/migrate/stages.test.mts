import { once } from "node:events";
import { expect } from "chai";
import methodOverride from "method-override";
import { App, around, HttpError, recover } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { toExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { quietExpress } from "../../support/frameworks.mjs";
import { eventually, loggedApp } from "../../support/kit.mjs";
import { begin, listen, send } from "../../support/wire.mjs";
import { PLACEMENTS } from "./placements.mjs";

const OLD = ["GET /a", "POST /a", "DELETE /a", "GET /b", "GET /unmoved", "GET /api/a"];
const rewrite = ({ req }) => void (req.path === "/alias" && Object.assign(req, { url: "/a" }));
const rowOf = (move, route) => move.report().find((row) => row.route === route);
const total = ({ ratpack, legacy }) => ratpack + legacy;

for (const [placement, place] of PLACEMENTS) {
  describe(`stages, ${placement}`, () => {
    async function staged(app, stages, options = {}, linksOf = (link) => [link]) {
      const heard = [];
      const move = migration(app, {
        stages: { "*": "live", ...stages },
        onDifference: ({ message }) => heard.push(message),
        ...options,
      });
      const port = await listen(place(linksOf(move.link), OLD));
      const text = async (line, headers = {}) => (await send(port, line, { headers })).text;
      return { move, port, text, heard };
    }

    it('runs only the named routes with "*" off, and no use link for others', async () => {
      const met = [];
      const app = loggedApp()
        .use(({ req }) => void met.push(req.path))
        .get("/a", () => "new")
        .get("/b", () => "new");
      const { text, move } = await staged(app, { "*": "off", "GET /a": "live" });
      expect([await text("GET /a"), await text("GET /b"), await text("GET /unmoved")]).to.eql([
        "new",
        "old GET /b",
        "old GET /unmoved",
      ]);
      expect(met).to.eql(["/a"]);
      move.setStage("*", "live");
      expect([await text("GET /b"), await text("GET /unmoved"), met.at(-1)]).to.eql([
        "new",
        "old GET /unmoved",
        "/unmoved",
      ]);
    });

    it('holds writes off with "*" as shadow, also those of a route for every method', async () => {
      const ran = [];
      const note = ({ req }) => ran.push(req.method) && "new";
      const { text, move } = await staged(loggedApp().post("/a", note).all("/a", note), { "*": "shadow" });
      expect([await text("POST /a"), await text("DELETE /a"), await text("GET /a")]).to.eql([
        "old POST /a",
        "old DELETE /a",
        "old GET /a",
      ]);
      await eventually(() => rowOf(move, "ALL /a").compared === 1);
      expect([ran, rowOf(move, "POST /a").stage]).to.eql([["GET"], "off"]);
    });

    it("holds back a route that a rewrite leads to, with all the links behind it", async () => {
      const app = loggedApp()
        .use(rewrite)
        .get("/a", () => "new")
        .use(() => "fallback");
      expect(await (await staged(app, { "GET /a": "off" })).text("GET /alias")).to.equal("old GET /a");
    });

    it("holds back a route that a method override leads to", async () => {
      const app = loggedApp()
        .use(fromConnect(methodOverride()))
        .post("/a", () => "new")
        .delete("/a", () => "new");
      const { text } = await staged(app, { "DELETE /a": "off" });
      expect(await text("POST /a", { "x-http-method-override": "DELETE" })).to.equal("old DELETE /a");
    });

    it("runs no write in a shadow that overrides its method", async () => {
      const ran = [];
      const app = loggedApp()
        .use(fromConnect(methodOverride("_method", { methods: ["GET"] })))
        .get("/a", () => "new")
        .delete("/a", () => ran.push("delete"));
      const { text, move } = await staged(app, { "*": "shadow" });
      await text("GET /a?_method=DELETE");
      await eventually(() => move.report().some(({ compared }) => compared));
      expect(ran).to.eql([]);
    });

    it("does not let a request past a held-back guard to a live route", async () => {
      const app = loggedApp()
        .use(rewrite)
        .get("/:any", () => new HttpError(401))
        .get("/a", () => "secret");
      const { text } = await staged(app, { "GET /:any": "off" });
      expect(await text("GET /a")).to.equal("old GET /a");
      expect(await text("GET /alias")).to.not.equal("secret");
    });

    for (const [name, waiter] of Object.entries({
      "an around link": around((_ctx, next) => next()),
      "a Koa link": fromKoa((_ctx, next) => next()),
    })) {
      it(`leaves the app from behind ${name} and a prefix, with its path whole`, async () => {
        const toApi = ({ req }) => void Object.assign(req, { url: "/api/a" });
        const app = loggedApp()
          .use(toApi, waiter)
          .use(
            "/api",
            new App().get("/a", () => "new"),
          )
          .use(recover(() => "recovered"));
        expect(await (await staged(app, { "GET /api/a": "off" })).text("GET /alias")).to.equal("old GET /api/a");
      });
    }

    it("runs no route that is off in a shadow", async () => {
      const ran = [];
      const app = loggedApp()
        .all("/*", () => {})
        .get("/a", () => ran.push("off"));
      const { text, move } = await staged(app, { "*": "shadow", "GET /a": "off" });
      await text("GET /a");
      await eventually(() => move.report().some(({ compared }) => compared));
      expect(ran).to.eql([]);
    });

    it("raises no alarm for a shadowed route that a rewrite leads to", async () => {
      const { text, move, heard } = await staged(
        loggedApp()
          .use(rewrite)
          .get("/a", () => "old GET /a"),
        { "GET /a": "shadow" },
      );
      expect(await text("GET /alias")).to.equal("old GET /a");
      await text("GET /a");
      await eventually(() => rowOf(move, "GET /a").compared >= 1 && rowOf(move, "GET /a").legacy === 2);
      expect(heard).to.eql([]);
    });

    it("bounds the shadows of each route by perSecond", async () => {
      const app = loggedApp()
        .get("/a", () => "new")
        .get("/b", () => "new");
      const { text, move } = await staged(app, { "*": "shadow" }, { limits: { perSecond: 0.001 } });
      for (const path of ["/a", "/a", "/a", "/b"]) await text(`GET ${path}`);
      await eventually(() => rowOf(move, "GET /b").compared === 1);
      expect(rowOf(move, "GET /a")).to.include({ legacy: 3, compared: 1 });
    });

    it("places and counts once a request that meets the link twice", async () => {
      let keys = 0;
      const app = loggedApp()
        .get("/a", () => "new")
        .get("/b", () => "old GET /b");
      const { text, move } = await staged(
        app,
        { "GET /a": 1e-9, "GET /b": "shadow" },
        { key: () => ++keys },
        (link) => [link, link],
      );
      for (const path of ["/a", "/unmoved", "/b"]) await text(`GET ${path}`);
      await eventually(() => rowOf(move, "GET /b").compared > 0);
      expect([keys, move.report().map(total).filter(Boolean), rowOf(move, "GET /b").compared]).to.eql([
        1,
        [1, 1, 1],
        1,
      ]);
    });

    it("names routes without the prefix that the link is under", async () => {
      const app = loggedApp().get("/a", ({ req }) => `old GET ${req.fullRoute}`);
      const { text, move, heard } = await staged(app, { "GET /a": "shadow" }, {}, (link) => [
        new App().use("/api", link),
      ]);
      expect(await text("GET /api/a")).to.equal("old GET /api/a");
      await eventually(() => rowOf(move, "GET /a").compared === 1);
      expect(heard).to.eql([]);
    });
  });
}

describe("stages", () => {
  it("do not let open event streams use up the shadows", async () => {
    let streams = 0;
    const app = new App().get("/events", () => ++streams).get("/a", () => ({}));
    const move = migration(app, { stages: { "*": "shadow" }, limits: { shadows: 1 } });
    const host = quietExpress()
      .use(toExpress(move.link))
      .get("/events", (_req, res) => res.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n"))
      .get("/a", (_req, res) => res.json({}));
    const port = await listen(host);
    const open = [begin(port, "GET /events").end(), begin(port, "GET /events").end()];
    await Promise.all(open.map((request) => once(request, "response")));
    await send(port, "GET /a");
    await eventually(() => rowOf(move, "GET /a").compared === 1);
    for (const request of open) request.destroy();
    await eventually(() => rowOf(move, "GET /events").legacy === 2);
    expect([streams, rowOf(move, "GET /events").compared]).to.eql([0, 0]);
  });
});
