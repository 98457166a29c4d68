import { expect } from "chai";
import { App, compose } from "ratpack-ts";

const ok = () => "ok";
const linesOf = (app) => app.routes().map(({ method, path }) => `${method} ${path}`);

describe("routes()", () => {
  it("gives each method of each route once, and no middleware", () => {
    const app = new App().use(ok).use("/a", ok).on(["put", "PURGE", "PUT"], "/a{/:id}", ok).all("/*", ok);
    expect(app.routes()).to.eql([
      { method: "PUT", path: "/a{/:id}" },
      { method: "PURGE", path: "/a{/:id}" },
      { method: "ALL", path: "/*" },
    ]);
  });

  it("has those of nested apps, in order, under each of their prefixes", () => {
    const users = new App().get("/", ok).get("/:id", ok);
    const teams = new App().use("/:team/users/", compose(ok, users));
    const app = new App().get("/first", ok).use("/teams", teams).use(users).get("/last", ok);
    const nested = ["GET /teams/:team/users", "GET /teams/:team/users/:id"];
    expect(linesOf(app)).to.eql(["GET /first", ...nested, "GET /", "GET /:id", "GET /last"]);
  });

  it("has a route that a nested app gained later", () => {
    const inner = new App();
    const app = new App().use("/a", inner);
    expect(linesOf(app)).to.eql([]);
    inner.post("/b", ok);
    expect(linesOf(app)).to.eql(["POST /a/b"]);
  });
});
