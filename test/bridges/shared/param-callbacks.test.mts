import { expect } from "chai";
import { App } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { fail } from "../../support/kit.mjs";
import { everywhere } from "./placements.mjs";

const check = (id) => (id === "0" ? fail("no such user", { status: 404 }) : `user ${id}`);

for (const [bridge, load, trim] of [
  [
    fromExpress,
    async (_req, res, next, id) => next(void Object.assign(res.locals, { user: check(id) })),
    (req, _res, next, value, name) => next(void Object.assign(req.params, { [name]: value.trim() })),
  ],
  [
    fromKoa,
    async (id, ctx, next) => next(Object.assign(ctx.state, { user: check(id) })),
    (id, ctx, next) => next(Object.assign(ctx.params, { id: id.trim() })),
  ],
]) {
  describe(`${bridge.name}() with a param`, () => {
    const link = () => bridge(load, { param: "id" });
    const show = ({ state }) => state.user ?? "no one";

    everywhere(
      "gives the callback the decoded value, of a route or a prefix, and stops at its error",
      async (place) => {
        const { call } = await place((app) =>
          app
            .get("/users/:id", link(), show)
            .use("/teams/:id", link(), new App().get("/a", show))
            .use("/nested/:id", new App().get("/a", link(), show)),
        );
        for (const path of ["/users/a%20b", "/teams/a%20b/a", "/nested/a%20b/a"])
          expect((await call(`GET ${path}`)).text, path).to.equal("user a b");
        expect((await call("GET /users/0")).status).to.equal(404);
      },
    );

    everywhere(
      "passes over an optional param that is absent, and fails for one that the route lacks",
      async (place) => {
        const { call } = await place((app) =>
          app.get("/users{/:id}", link(), show).get("/posts/:postId", link(), show),
        );
        expect([(await call("GET /users")).text, (await call("GET /posts/1")).status]).to.eql(["no one", 500]);
      },
    );

    everywhere("shows later links a value that the callback has changed", async (place) => {
      const { call } = await place((app) => app.get("/:id", bridge(trim, { param: "id" }), ({ params }) => params.id));
      expect((await call("GET /%207")).text).to.equal("7");
    });

    it("takes one function and a bare name", () => {
      for (const [callback, param] of [
        [load, ":id"],
        [load, ""],
        [load, 1],
        [[load], "id"],
      ])
        expect(() => bridge(callback, { param })).to.throw(TypeError, '{ param: "id" }');
    });
  });
}
