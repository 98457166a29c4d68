import { once } from "node:events";
import { expect } from "chai";
import { reply } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { quietExpress } from "../../../support/frameworks.mjs";
import { eventually, fail, loggedApp, signal, stalled } from "../../../support/kit.mjs";
import { begin, listen, send } from "../../../support/wire.mjs";
import { PLACEMENTS } from "../placements.mjs";

const key = ({ req }) => req.header("x-user");
const stagesOf = (move) => move.report().map(({ stage }) => stage);
const twoRoutes = (write = () => fail()) =>
  loggedApp()
    .post("/orders", write)
    .get("/items", () => "new");

/** `traffic` sends requests one by one, each from a user of its own unless told otherwise. */
async function rollout(options, app = twoRoutes(), place = PLACEMENTS[1][1]) {
  const rollbacks = [];
  const onRollback = (rollback) => rollbacks.push(rollback);
  const move = migration(app, {
    key,
    onRollback,
    ...options,
    stages: { "*": "live", ...(options.stages ?? { "POST /orders": 0.5 }) },
  });
  const outer = loggedApp();
  const port = await listen(place([move.link], ["POST /orders", "GET /items"], outer));
  const call = (user, line = "POST /orders") => send(port, line, { headers: { "x-user": user } });
  const traffic = async (count, userOf = (at) => `user ${at}`, line = undefined) => {
    const statuses = [];
    for (let at = 0; at < count; at++) statuses.push((await call(userOf(at), line)).status);
    return statuses;
  };
  return {
    move,
    port,
    rollbacks,
    call,
    traffic,
    logged: () => [...app.errors, ...outer.errors].map((err) => err.message),
  };
}

describe("setStages", () => {
  const made = () => migration(twoRoutes(), { stages: { "*": "off", "POST /orders": 0.1 } });

  it("lays changes over what was deployed, in place of earlier ones", () => {
    const move = made();
    move.setStage("POST /orders", "live");
    expect(move.setStages({ "*": "shadow" })).to.eql([]);
    expect(stagesOf(move)).to.eql([0.1, "shadow"]);
    move.setStages(Object.assign(Object.create(null), { "POST /orders": 0 }));
    expect(stagesOf(move)).to.eql([0, "off"]);
    move.setStages({});
    expect(stagesOf(move)).to.eql([0.1, "off"]);
  });

  it("skips and returns names that no route has", () => {
    const move = made();
    const changes = JSON.parse('{ "GET /next": "live", "__proto__": "live", "GET /items": 1 }');
    expect(move.setStages(changes)).to.eql(["GET /next", "__proto__"]);
    expect(stagesOf(move)).to.eql([0.1, 1]);
  });

  it("throws at a stage that is not valid, and changes nothing", () => {
    const move = made();
    move.setStages({ "POST /orders": "off" });
    for (const stage of ["0.5", "LIVE", "", 10, -0.1, Number.NaN, null, undefined, true, ["live"], "shadow"]) {
      expect(() => move.setStages({ "GET /items": "live", "POST /orders": stage }), `${stage}`).to.throw("/orders");
      expect(stagesOf(move)).to.eql(["off", "off"]);
    }
  });

  it("throws at what is no object of stages, and changes nothing", () => {
    const move = made();
    move.setStages({ "POST /orders": "off" });
    for (const changes of [undefined, null, "{}", 1, [], new Map(), Promise.resolve({}), new Error("down")]) {
      expect(() => move.setStages(changes)).to.throw(TypeError, "setStages()");
    }
    expect(stagesOf(move)).to.eql(["off", "off"]);
  });
});

describe("rollback", () => {
  for (const [name, place] of PLACEMENTS) {
    it(`turns a broken route off, and no other, ${name}`, async () => {
      const { move, rollbacks, traffic } = await rollout({ stages: { "*": 0.5 } }, twoRoutes(), place);
      const statuses = await traffic(40);
      const failed = statuses.filter((status) => status === 500).length;
      const legacy = { requests: statuses.lastIndexOf(500) + 1 - failed, failed: 0 };
      expect(rollbacks).to.eql([{ route: "POST /orders", share: 0.5, ratpack: { requests: failed, failed }, legacy }]);
      expect(stagesOf(move)).to.eql(["off", 0.5]);
    });
  }

  for (const [name, place] of PLACEMENTS) {
    it(`turns off a route that refuses what the old one served, ${name}`, async () => {
      const { move, traffic } = await rollout(
        {},
        twoRoutes(() => reply("no", { status: 422 })),
        place,
      );
      await traffic(40);
      expect(stagesOf(move)).to.eql(["off", "live"]);
    });

    for (const [how, limits] of Object.entries({ "runs out of time": { timeout: 20 }, "its clients leave": {} })) {
      it(`turns off a route that hangs until ${how}, ${name}`, async () => {
        let met = 0;
        const { move, port } = await rollout(
          { limits, onAnswer: () => met++ },
          twoRoutes(() => ++met && signal()),
          place,
        );
        const requests = [];
        for (let user = 0; user < 40; user++) {
          requests.push(begin(port, "POST /orders", { "x-user": `user ${user}` }).end());
          await eventually(() => met > user);
        }
        if (!limits.timeout) for (const request of requests) request.destroy();
        await eventually(() => stagesOf(move)[0] === "off");
      });
    }
  }

  for (const [old, moved] of [
    [500, 400],
    [404, 404],
    [401, 403],
  ]) {
    it(`trips nothing for a ${moved} in place of an old ${old}`, async () => {
      const place = ([link]) => quietExpress().use(toExpress(link), (_req, res) => res.sendStatus(old));
      const { move, traffic } = await rollout(
        {},
        twoRoutes(() => reply("no", { status: moved })),
        place,
      );
      expect(await traffic(60))
        .to.include(old)
        .and.include(moved);
      expect(stagesOf(move)[0]).to.equal(0.5);
    });
  }

  it("does not take a stream that its client leaves for a hang", async () => {
    const { move, port } = await rollout(
      {},
      twoRoutes(() => stalled()),
    );
    for (let user = 0; user < 40; user++) {
      const request = begin(port, "POST /orders", { "x-user": `user ${user}` }).end();
      await once(request, "response");
      request.destroy();
    }
    await eventually(() => move.report()[0].ratpack + move.report()[0].legacy === 40);
    expect(stagesOf(move)[0]).to.equal(0.5);
  });

  for (const name of ["POST /orders", "*"]) {
    it(`stays off while "${name}" is given the same share, and starts afresh at another`, async () => {
      const { move, rollbacks, traffic } = await rollout({ stages: { [name]: 0.5 } });
      await traffic(40);
      move.setStages({});
      move.setStages({ [name]: 0.5, "GET /items": "off" });
      move.setStage(name, 0.5);
      expect(() => move.setStages({ [name]: 0.6, "GET /items": "bad" })).to.throw();
      expect(await traffic(10)).not.to.include(500);
      move.setStages({ [name]: 0.6 });
      expect(stagesOf(move)[0]).to.equal(0.6);
      await traffic(40);
      expect(rollbacks.map(({ share }) => share)).to.eql([0.5, 0.6]);
    });
  }

  it("keeps its counts while the same share is polled", async () => {
    const { move, rollbacks, call } = await rollout({});
    for (let user = 0; user < 40; user++) {
      move.setStages({ "POST /orders": 0.5 });
      await call(`user ${user}`);
    }
    expect(rollbacks).to.have.length(1);
  });

  it("leaves a route alone with rollback: false, and at a share of 1", async () => {
    for (const [options, app] of [
      [{ rollback: false }, twoRoutes()],
      [{ stages: { "POST /orders": 1 } }, twoRoutes()],
    ]) {
      const { move, traffic } = await rollout(options, app);
      await traffic(40);
      expect(stagesOf(move)[0]).to.be.a("number");
    }
  });

  it("needs failures from three keys, and takes a request with none as its own", async () => {
    const probe = await (await rollout({ rollback: false })).traffic(20);
    const inside = probe.flatMap((status, at) => (status === 500 ? [`user ${at}`] : []));
    const { rollbacks, traffic, call } = await rollout({});
    await traffic(60, (at) => [inside[0], inside[1], `user ${probe.indexOf(200)}`][at % 3]);
    expect(rollbacks).to.eql([]);
    await call(inside[2]);
    await eventually(() => rollbacks.length === 1);
    const keyless = await rollout({});
    await keyless.traffic(80, () => "");
    expect(keyless.rollbacks).to.have.length(1);
  });

  /** Sixty requests, of which the new side's wait for `land` and then fail. Later ones succeed. */
  async function inFlight() {
    const release = signal();
    let settled = 0;
    const write = () => {
      if (settled++ >= 60) return "new";
      return release.then(() => fail());
    };
    const trial = await rollout({ onAnswer: () => settled++ }, twoRoutes(write));
    const calls = Array.from({ length: 60 }, (_, at) => trial.call(`user ${at}`));
    await eventually(() => settled === 60);
    return { ...trial, land: () => release.fire() ?? Promise.all(calls) };
  }

  it("trips once, though more requests were in flight", async () => {
    const { rollbacks, land } = await inFlight();
    await land();
    expect(rollbacks.map(({ ratpack }) => ratpack)).to.eql([{ requests: 5, failed: 5 }]);
  });

  for (const stages of [[0.6], ["off", 0.5]]) {
    it(`does not count requests from before the stage became ${stages.join(" and then ")}`, async () => {
      const { move, rollbacks, land, traffic } = await inFlight();
      for (const stage of stages) move.setStage("POST /orders", stage);
      await traffic(60);
      await land();
      expect(rollbacks).to.eql([]);
    });
  }

  it("trips nothing in an outage of both sides, though the old takes longer to fail", async () => {
    const [timeout, rollbacks] = [signal(), []];
    let [isDown, met] = [false, 0];
    const app = twoRoutes(() => (isDown ? fail() : "new"));
    const onRollback = (rollback) => rollbacks.push(rollback);
    const move = migration(app, { stages: { "*": 0.5 }, key, onRollback });
    const legacy = quietExpress()
      .use((_req, _res, next) => {
        met++;
        next();
      })
      .use(toExpress(move.link))
      .post("/orders", (_req, res) => (isDown ? timeout.then(() => res.sendStatus(504)) : res.send("old")));
    const port = await listen(legacy);
    const call = (_none, user) => send(port, "POST /orders", { headers: { "x-user": `user ${user}` } });
    await Promise.all(Array.from({ length: 60 }, call));
    isDown = true;
    const calls = Array.from({ length: 60 }, call);
    await eventually(() => met === 120);
    timeout.fire();
    await Promise.all(calls);
    expect(rollbacks).to.eql([]);
  });

  it("is logged without onRollback", async () => {
    const { traffic, logged } = await rollout({ onRollback: undefined });
    await traffic(40);
    expect(logged().filter((line) => line.startsWith("POST /orders was turned off: at 50%"))).to.have.length(1);
  });

  it("holds when onRollback throws or rejects, which is logged", async () => {
    for (const onRollback of [() => fail("store down"), async () => fail("store down")]) {
      const { move, traffic, logged } = await rollout({ onRollback });
      await traffic(40);
      expect([stagesOf(move)[0], logged().filter((line) => line === "store down").length]).to.eql(["off", 1]);
    }
  });

  it("refuses options of the wrong kind", () => {
    for (const options of [{ rollback: "true" }, { onRollback: true }, { onAnswer: "log" }]) {
      expect(() => migration(twoRoutes(), options)).to.throw(TypeError, Object.keys(options)[0]);
    }
  });
});

describe("a share whose keys are all alike", () => {
  const working = () => twoRoutes(() => "new");

  it("is logged at the hundredth request in a row, and only then", async () => {
    const { traffic, logged } = await rollout({ key: ({ req }) => req.ip }, working());
    await traffic(99);
    expect(logged()).to.eql([]);
    await traffic(1);
    expect(logged().join()).to.match(/same key.*proxy/);
    await traffic(101);
    expect(logged()).to.have.length(1);
  });

  for (const [what, options, userOf] of [
    ["vary now and then", {}, (at) => (at === 60 ? "other" : "busy")],
    ["are empty", {}, () => ""],
    ["are undefined", { key: () => undefined }, undefined],
    ["are not asked for", { key: undefined }, undefined],
  ]) {
    it(`is not logged for keys that ${what}`, async () => {
      const { traffic, logged } = await rollout(options, working());
      await traffic(120, userOf);
      expect(logged()).to.eql([]);
    });
  }
});
