import { expect } from "chai";
import { migration } from "ratpack-ts/migrate";
import { fail, loggedApp } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";
import { PLACEMENTS } from "./placements.mjs";

const OLD = "old GET /a";
const side = ({ req }) => req.header("x-side");

for (const [where, place] of PLACEMENTS) {
  async function sharing(stage, options, route = () => "new") {
    const [app, outer] = [loggedApp().get("/a", route), loggedApp()];
    const move = migration(app, { stages: { "*": stage }, onRollback() {}, ...options });
    const port = await listen(place([move.link], ["GET /a"], outer));
    const texts = async (count, headers = {}) => {
      const all = [];
      for (let at = 0; at < count; at++) all.push((await send(port, "GET /a", { headers })).text);
      return all;
    };
    return { move, texts, logged: () => [...app.errors, ...outer.errors].map(({ message }) => message).join() };
  }

  describe(`side, ${where},`, () => {
    it("places a request whatever the share, and changes no other stage", async () => {
      const { move, texts } = await sharing(0, { side });
      for (const [stage, chosen, text] of [
        [0, "ratpack", "new"],
        [0, "other", OLD],
        [1, "legacy", OLD],
        [1, "", "new"],
        ["off", "ratpack", OLD],
        ["shadow", "ratpack", OLD],
        ["live", "legacy", "new"],
      ]) {
        move.setStage("*", stage);
        expect(await texts(1, { "x-side": chosen }), `${chosen} at ${stage}`).to.eql([text]);
      }
    });

    it("does not let a tester's failures roll a route back", async () => {
      const { move, texts } = await sharing(1e-9, { side }, () => fail());
      await texts(20);
      await texts(20, { "x-side": "ratpack" });
      expect(move.report()[0]).to.include({ stage: 1e-9, ratpack: 20, legacy: 20 });
    });
  });

  describe(`a share, ${where},`, () => {
    for (const option of ["key", "side"]) {
      it(`leaves a request to the old code if ${option} returns a promise, and logs that`, async () => {
        const { texts, logged } = await sharing(1, { [option]: () => Promise.reject(new Error("down")) });
        expect(await texts(1)).to.eql([OLD]);
        expect(logged()).to.include(`${option} must not return a promise`);
      });
    }

    it("places by chance while all keys are alike, and rolls a broken route back", async () => {
      const { move, texts } = await sharing(0.5, { key: () => "the proxy" }, () => fail());
      await texts(220);
      expect(move.report()[0].stage).to.equal("off");
    });
  });
}
