import { expect } from "chai";
import express from "express4";
import { App, redirect } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { eventually } from "../../../support/kit.mjs";
import { listen } from "../../../support/wire.mjs";
import { bob, converse } from "./conversation.cjs";
import moved from "./moved.cjs";
import service from "./service.cjs";

/** The service at step 2 or 3 of the guide, with every new route at one stage. */
function migrate(step, stage, { routes = moved, deleted = [] } = {}) {
  const differences = [];
  let move = null;
  const start = (old) => {
    const onDifference = ({ route, mismatches }) => differences.push(`${route}: ${mismatches.map(({ at }) => at)}`);
    move = migration(routes(old), { legacy: old.app, stages: { "*": stage }, onDifference });
    return move.link;
  };
  if (step === 2) {
    const old = service({ deleted, link: (parts) => toExpress(start(parts)) });
    return { app: old.app, old, move, differences };
  }
  const old = service({ deleted, bare: true });
  const app = new App({ trustProxy: 1 })
    .use(fromExpress(old.shared))
    .use(start(old), fromExpress(old.app))
    .use(fromExpress(old.pageErrors));
  return { app, old, move, differences };
}

/** What the client and the access log saw, less what a move is known to change. */
async function record(app, old) {
  const turns = await converse(await listen(app));
  const lines = () => old.log.filter((line) => !line.startsWith("error"));
  await eventually(() => lines().length >= turns.length);
  for (const turn of turns) {
    const { headers, status } = turn;
    delete headers["x-powered-by"];
    headers["content-type"] = headers["content-type"]?.toLowerCase();
    if (status === 204) delete headers.etag;
    // Express 4.16 takes every `Content-` header off a file's 304.
    if (status === 304) delete headers["content-security-policy"];
    if (status === 302 || status === 303) {
      turn.body = "";
      headers.vary = headers.vary.replace(/, Accept(-Encoding)?/g, "");
      delete headers["content-type"];
      delete headers["content-length"];
    }
  }
  return { turns, log: lines() };
}

const total = (move, column) => move.report().reduce((sum, row) => sum + row[column], 0);

describe("moving an untidy Express 4 service", () => {
  let original = null;
  beforeEach(async () => {
    const old = service();
    original ??= await record(old.app, old);
  });

  for (const step of [2, 3]) {
    describe(`at step ${step}`, () => {
      for (const stage of ["off", 0.5, "live"]) {
        it(`answers as before with every route at ${stage}`, async () => {
          const { app, old } = migrate(step, stage);
          expect(await record(app, old)).to.eql(original);
        });
      }

      it("answers as before with the old routes deleted", async () => {
        const { app, old, move } = migrate(step, "live", { deleted: service().names });
        expect(await record(app, old)).to.eql(original);
        expect(move.review()).to.eql([]);
      });

      it("shadows every read, with no false alarm", async () => {
        const { app, old, move, differences } = migrate(step, "shadow");
        expect(await record(app, old)).to.eql(original);
        await eventually(() => total(move, "compared") >= 31);
        expect(differences).to.eql([]);
        expect(move.report().filter(({ stage, compared }) => stage === "shadow" && !compared)).to.eql([]);
        // The preflight and the malformed JSON are answered before the link.
        expect([total(move, "ratpack"), total(move, "legacy")]).to.eql([0, original.turns.length - 2]);
      });

      it("reports the mistakes of a careless move", async () => {
        const routes = (old) =>
          new App()
            .get("/health", ({ req }) => `ok ${req.ip} undefined`)
            .get("/theme/:name", () => redirect("/"))
            .get("/api/articles/:slug", fromExpress(old.token), () => ({ ok: true, data: { ...old.articles[0] } }))
            .get("/admin/users/:name", ({ params }) => old.findUser(params.name));
        const { app, move, differences } = migrate(step, "shadow", { routes });
        const paths = ["/health", "/theme/dark", "/api/articles/feed", "/api/articles/first", "/admin/users/ann"];
        const turns = paths.map((path) => [`GET ${path}`, bob]);
        await converse(await listen(app), turns);
        await eventually(() => differences.length === 4);
        expect(differences.slice(0, 3)).to.eql([
          "GET /health: header content-type",
          "GET /theme/:name: header set-cookie",
          "GET /api/articles/:slug: $.data.row",
        ]);
        expect(differences[3]).to.include("GET /admin/users/:name: status");
        const missing = Object.fromEntries(move.review().map(({ route, missing }) => [route, missing]));
        expect(missing["GET /api/articles/:slug"]).to.include('param("slug")').and.not.include("token");
        expect(missing["GET /admin/users/:name"]).to.eql(["requireAdmin"]);
        expect(move.report().find(({ route }) => route === "GET /api/articles/feed")).to.include({ legacy: 1 });
      });
    });
  }

  it("answers as before at step 4", async () => {
    const old = service();
    const views = express().set("view engine", "ejs").set("views", old.app.get("views"));
    views.locals.site = old.app.locals.site;
    const app = new App({ trustProxy: 1, json: { replacer: old.app.get("json replacer") } })
      .use(fromExpress(old.shared))
      .use(moved(old), fromExpress(views))
      .use(fromExpress([old.notFound, old.pageErrors]));
    expect(await record(app, old)).to.eql(original);
  });
});
