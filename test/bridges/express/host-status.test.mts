import { expect } from "chai";
import { reply } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { expresses, quietExpress, waiters } from "../../support/frameworks.mjs";
import { fail, loggedApp } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";

for (const [host, express] of expresses) {
  describe(`the error page of an ${host} host`, () => {
    for (const [name, waiter] of waiters) {
      it(`does not take the status of a response that ${name} saw before the error`, async () => {
        const failsAfter = fromKoa((_ctx, next) => next().then(() => fail()));
        const app = loggedApp().use(failsAfter, waiter(), () => reply("gone", { status: 410 }));
        const port = await listen(quietExpress(express).use(toExpress(app)));
        expect((await send(port, "GET /")).status).to.equal(500);
      });
    }
  });
}
