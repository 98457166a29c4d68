// A request that is no concern of a mounted link's has no exchange. What listens for requests must still hear of it.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { expect } from "chai";
import { toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { afterTest } from "../../../support/hooks.mjs";
import { eventually, fail, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

for (const [host, hostOf] of Object.entries({
  Express: (link) => quietExpress().use(toExpress(link)),
  Koa: (link) => quietKoa().use(toKoa(link)),
})) {
  describe(`a request that goes straight on to ${host}`, () => {
    const moved = () => loggedApp().get("/new", () => "new");

    it("is published once, as one that the link answers is", async () => {
      const urls = [];
      const note = ({ request }) => urls.push(request.url);
      subscribe("ratpack:request", note);
      afterTest(() => unsubscribe("ratpack:request", note));
      for (const link of [moved(), migration(moved()).link]) {
        const port = await listen(hostOf(link));
        for (const path of ["/old", "/new"]) await send(port, `GET ${path}`);
      }
      expect(urls).to.eql(["/old", "/new", "/old", "/new"]);
    });

    it("is told to onAnswer, whose error is logged", async () => {
      const app = moved();
      const move = migration(app, { onAnswer: ({ route, status }) => fail(`${route} ${status}`) });
      await send(await listen(hostOf(move.link)), "GET /old");
      await eventually(() => expect(app.errors.map(String).join()).to.include("GET (no route) 404"));
    });
  });
}
