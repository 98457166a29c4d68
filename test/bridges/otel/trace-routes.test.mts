import { execFileSync } from "node:child_process";
import { expect } from "chai";

describe("traceRoutes", () => {
  const NAMED = { name: "GET /teams/:team/users/:id", route: "/teams/:team/users/:id", errors: [] };
  let spans = null;
  before(function () {
    this.timeout(60_000);
    spans = JSON.parse(`${execFileSync(process.execPath, ["test/bridges/otel/traced.cjs"], { timeout: 55_000 })}`);
  });

  it("gives a span the name that Express and Koa give it, wherever its route is", () => {
    const { "a route that fails": _a, "a route whose body fails": _b, "a miss": _c, ...named } = spans;
    expect(Object.keys(named)).to.have.length.above(15);
    for (const [setUp, span] of Object.entries(named)) expect(span, setUp).to.eql(NAMED);
  });

  it("records an unexpected error, once", () => {
    expect(spans["a route that fails"]).to.eql({ ...NAMED, errors: ["Error"] });
    expect(spans["a route whose body fails"]).to.eql({ ...NAMED, errors: ["TypeError"] });
  });

  it("gives a miss no route", () => expect(spans["a miss"]).to.eql({ name: "GET", errors: [] }));
});
