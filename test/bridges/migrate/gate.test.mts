import { expect } from "chai";
import { App, HttpError } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { quietExpress, waiters } from "../../support/frameworks.mjs";
import { eventually } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";

describe("a live route that fails", () => {
  for (const [name, waiter] of waiters) {
    it(`is counted as ratpack's behind ${name}`, async () => {
      const move = migration(
        new App().post("/", waiter(), () => new HttpError(422, "no")),
        { stages: { "*": "live" } },
      );
      const { status } = await send(await listen(quietExpress().use(toExpress(move.link))), "POST /");
      expect(status).to.equal(422);
      await eventually(() => expect(move.report()[0]).to.include({ ratpack: 1, legacy: 0 }));
    });
  }
});
