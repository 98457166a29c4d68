import render from "@koa/ejs";
import { expect } from "chai";
import { pass } from "ratpack-ts";
import { fromKoa, koaContext, toKoa } from "ratpack-ts/koa";
import request from "supertest";
import { koas, quietKoa } from "../support/frameworks.mjs";
import { folderOf, loggedApp } from "../support/kit.mjs";

for (const [name, Koa] of koas) {
  describe(`the migration guide's idioms, in ${name}`, () => {
    it("share a signed cookie with Koa code, both ways", async () => {
      const moved = loggedApp()
        .get("/new", (ctx) => koaContext(ctx).cookies.get("user", { signed: true }))
        .post("/new", (ctx) => koaContext(ctx).cookies.set("user", "ann%", { signed: true }) && null);
      const host = Object.assign(quietKoa(Koa), { keys: ["one"] }).use(toKoa(moved));
      host.use((ctx) => {
        if (ctx.method === "POST") ctx.cookies.set("user", "kim%", { signed: true });
        ctx.body = ctx.cookies.get("user", { signed: true }) ?? "";
      });
      const client = request.agent(host.callback());
      await client.post("/old");
      await client.get("/new").expect("kim%");
      await client.post("/new");
      await client.get("/old").expect("ann%");
    });

    it("render a Koa view with what earlier links passed", async () => {
      const host = quietKoa(Koa);
      render(host, { root: folderOf({ "user.html": "<p><%= user %></p>" }), layout: false });
      const moved = loggedApp().get(
        "/",
        () => pass({ user: "kim" }),
        fromKoa((ctx) => ctx.render("user", ctx.state)),
      );
      const { text, type } = await request(host.use(toKoa(moved)).callback()).get("/");
      expect([type, text]).to.eql(["text/html", "<p>kim</p>"]);
    });
  });
}
