import { expect } from "chai";
import { App, around, recover } from "ratpack-ts";
import { ask, fail, loggedApp, through } from "../../../support/kit.mjs";

describe("recover", () => {
  const rescue = recover((error) => error.message);

  it("runs only after an earlier failure, and its response ends the chain", async () => {
    await through(() => "fine", rescue).expect("fine");
    await through(rescue, () => fail()).expect(500);
    await through(
      () => fail(),
      rescue,
      () => "later",
    ).expect("boom");
  });

  it("passes the error on through its route, its app and the parent, and then outward", async () => {
    const trail = [];
    const note = (name) => recover(() => void trail.push(name));
    const inner = new App().get("/", () => fail(), note("route")).use(note("app"));
    const app = loggedApp()
      .use(around((_ctx, next) => next().finally(() => trail.push("around"))))
      .use(inner)
      .get("/", note("a later route"))
      .use(new App().use(note("a later app")))
      .use("/elsewhere", note("another prefix"))
      .use(note("parent"));
    await ask(app).get("/").expect(500);
    expect(trail).to.eql(["route", "app", "parent", "around"]);
  });

  it("can throw another error", () =>
    through(
      () => fail(),
      recover(() => fail("second")),
      rescue,
    ).expect("second"));

  it("gets an Error whatever was thrown", () =>
    through(
      () => Promise.reject({ status: 418 }),
      recover((error) => [error instanceof Error, error.status, error.cause]),
    ).expect([true, 418, { status: 418 }]));

  it("does not inherit the headers of the body that failed", async () => {
    const half = ({ resHeaders }) => resHeaders.set("content-encoding", "gzip") ?? fail();
    const { headers } = await through(half, rescue).expect("boom");
    expect(headers).not.to.have.property("content-encoding");
  });
});
