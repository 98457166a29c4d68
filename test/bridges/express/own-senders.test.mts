import { expect } from "chai";
import { App } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import request from "supertest";
import { expresses, quietExpress } from "../../support/frameworks.mjs";
import { afterTest } from "../../support/hooks.mjs";

const replacements = {
  "reads the same settings as Express's": () =>
    function json({ password, ...rest }) {
      return this.type("json").send(JSON.stringify(rest, this.app.get("json replacer")));
    },
  "touches the response first": () =>
    function json(body) {
      const replacer = this.app.get("json replacer");
      return this.type("json").send(JSON.stringify({ name: body.name }, replacer));
    },
  "calls Express's": (original) =>
    function json(body) {
      return original.call(this, { ...body, password: undefined });
    },
  "calls Express's later": (original) =>
    function json(body) {
      setImmediate(() => original.call(this, { name: body.name }));
      return this;
    },
  "is async": (original) =>
    async function json(body) {
      return original.call(this, { name: body.name });
    },
};

for (const [name, express] of expresses) {
  describe(`a native route in ${name}`, () => {
    const hosting = () =>
      quietExpress(express).use(toExpress(new App().get("/", () => ({ name: "kim", password: "x" }))));

    it("does not go through res.json while that is Express's own", async () => {
      expect((await request(hosting()).get("/")).headers).not.to.have.property("etag");
    });

    for (const [kind, replace] of Object.entries(replacements)) {
      for (const where of ["app", "express"]) {
        it(`goes through a ${where}.response.json that ${kind}`, async () => {
          const host = hosting();
          const { response } = where === "app" ? host : express;
          const { json } = response;
          afterTest(() => Object.assign(response, { json }));
          response.json = replace(json);
          await request(host).get("/").expect(200, { name: "kim" });
        });
      }
    }
  });
}
