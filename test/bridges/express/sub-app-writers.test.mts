// Express gives a response a sub-app's prototype only when the request gets there, which is after ratpack's patches.
import { expect } from "chai";
import { fromExpress } from "ratpack-ts/express";
import { expresses, quietExpress } from "../../support/frameworks.mjs";
import { loggedApp } from "../../support/kit.mjs";
import { transports } from "../../support/transports.mjs";

for (const [version, express] of expresses) {
  describe(`a writer that a sub-app of a whole ${version} app has replaced`, () => {
    for (const [transport, connect] of Object.entries(transports)) {
      for (const name of ["writeHead", "end"]) {
        it(`runs once: ${name}, on ${transport}`, async () => {
          const [sub, calls] = [quietExpress(express).get("/", (_req, res) => res.send("ab")), []];
          const method = sub.response[name];
          sub.response[name] = function (...args) {
            calls.push(name);
            return method.apply(this.setHeader("x-stamp", "1"), args);
          };
          const call = await connect(loggedApp().use(fromExpress(quietExpress(express).use(sub))));
          const { text, headers } = await call("GET /");
          expect([text, headers["x-stamp"], calls]).to.eql(["ab", "1", [name]]);
        });
      }
    }
  });
}
