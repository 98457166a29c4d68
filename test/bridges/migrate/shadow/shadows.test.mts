import { Readable } from "node:stream";
import { expect } from "chai";
import { redirect } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa, koaContext, toKoa } from "ratpack-ts/koa";
import { koas, quietKoa, waiters } from "../../../support/frameworks.mjs";
import { fail, loggedApp, signal } from "../../../support/kit.mjs";
import { send } from "../../../support/wire.mjs";
import { PLACEMENTS } from "../placements.mjs";
import { shadowing } from "./shadowing.mjs";

for (const [where, place] of PLACEMENTS) {
  describe(`the shadows under way, ${where},`, () => {
    const hostOf = (link) => place([link], ["GET /slow", "GET /quick"]);
    const slowLinks = {
      answers: (work) => [() => work().then(() => "new")],
      fails: (work) => [() => work().then(() => fail())],
      "gives nothing": (work) => [work],
      "answers through Express": (work) => [fromExpress((_req, res) => work().then(() => res.send("new")))],
      "pipes to Express's response": (work) => [
        fromExpress((_req, res) => work().then(() => Readable.from(["new"]).pipe(res))),
      ],
      "answers through Koa": (work) => [fromKoa((ctx) => work().then(() => Object.assign(ctx, { body: "new" })))],
      ...Object.fromEntries(
        waiters.map(([name, waiter]) => [
          `answers behind ${name}`,
          (work) => [waiter(), () => work().then(() => "new")],
        ]),
      ),
    };

    for (const [how, linksOf] of Object.entries(slowLinks)) {
      it(`are four for each route, and one that is out of time counts until it ${how}`, async () => {
        const release = signal();
        let begun = 0;
        const work = async () => void (++begun && (await release));
        const app = loggedApp()
          .get("/slow", ...linksOf(work))
          .get("/quick", () => "old GET /quick");
        const { port, visit, move } = await shadowing(app, hostOf, { limits: { timeout: 10 } });
        for (let at = 0; at < 4; at++) await visit("/slow");
        await send(port, "GET /slow");
        await visit("/quick");
        expect([begun, move.report()[1].compared]).to.eql([4, 1]);
        release.fire();
        for (let at = 0; at < 20 && begun === 4; at++) await send(port, "GET /slow");
        expect(begun).to.be.above(4);
      });
    }
  });
}

for (const [version, Koa] of koas) {
  for (const [where, place] of Object.entries({
    mounted: (link, old) => quietKoa(Koa).use(toKoa(link)).use(old),
    "inside out": (link, old) => loggedApp().use(link, fromKoa(quietKoa(Koa).use(old))),
  })) {
    describe(`the shadow of a redirect in ${version}, ${where},`, () => {
      for (const [how, linkTo] of Object.entries({
        "through ctx": (url) => (ctx) => void koaContext(ctx).redirect(url),
        "through ctx, and returns null": (url) => (ctx) => koaContext(ctx).redirect(url) ?? null,
        "in Koa middleware": (url) => fromKoa((ctx) => ctx.redirect(url)),
        natively: (url) => () => redirect(url),
      })) {
        it(`differs only by its target, if the new route redirects ${how}`, async () => {
          const app = loggedApp().get("/same", linkTo("/in")).get("/other", linkTo("/out"));
          const { visit, verdicts, differences } = await shadowing(app, (link) =>
            place(link, (ctx) => ctx.redirect("/in")),
          );
          for (const path of ["/same", "/other"]) await visit(path);
          expect(differences.map(({ message }) => message)).to.eql([
            'GET /other: header location was "/in", is "/out"',
          ]);
          expect(verdicts()).to.eql(["same", "differs"]);
        });
      }
    });
  }
}
