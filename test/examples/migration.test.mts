import { expect } from "chai";
import request from "supertest";
import { createService } from "../../examples/migration-express/service.mjs";
import { step1 } from "../../examples/migration-express/step-1.mjs";
import { step2 } from "../../examples/migration-express/step-2.mjs";
import { step3 } from "../../examples/migration-express/step-3.mjs";
import { step4 } from "../../examples/migration-express/step-4.mjs";
import * as koa from "../../examples/migration-koa/steps.mjs";
import { eventually } from "../support/kit.mjs";

const logIn = (client, password = "867-5309") =>
  client.post("/login").type("form").send({ username: "erik", password });
const cookieOf = ({ headers }) => headers["set-cookie"].map((line) => line.split(";")[0]).join("; ");

/** Every answer of one visit, but for the date and the session's id. */
async function conversation(listener) {
  const client = request.agent(listener);
  const answers = [];
  const hear = async (pending) => {
    const { status, headers, text, req } = await pending;
    const { date: _date, "set-cookie": cookies, ...rest } = headers;
    const cookie = cookies?.join().replace(/=[^;]*/, "");
    answers.push({ asked: `${req.method} ${req.path}`, status, headers: rest, cookie, text });
    return answers.at(-1);
  };
  const READS = ["/notes", "/api/notes/1", "/api/notes/2", "/api/notes/9", "/api/notes/latest", "/api/none", "/none"];

  await hear(client.get("/site.css"));
  for (const path of READS) await hear(client.get(path));
  await hear(client.post("/api/notes"));
  await hear(logIn(client, "wrong"));
  await hear(logIn(client));
  await hear(client.post("/api/notes").send({ text: "Call <Ada>" }));
  await hear(client.post("/api/notes").send({}));
  await hear(client.post("/api/notes").type("json").send("{"));
  await hear(client.post("/api/uploads").attach("file", Buffer.from("text"), "a.txt"));
  await hear(client.post("/api/uploads").attach("file", Buffer.alloc(100_001), "b.txt"));
  await hear(client.delete("/api/notes/latest"));
  for (const path of READS) {
    const { headers } = await hear(client.get(path));
    await hear(client.get(path).set("if-none-match", headers.etag));
    await hear(client.head(path));
  }
  return answers;
}

describe("the worked Express migration", () => {
  const steps = {
    "step 1": step1,
    "step 2": (service) => step2(service).app,
    "step 2, live"(service) {
      const { app, move } = step2(service);
      move.setStage("*", "live");
      return app;
    },
    "step 3": (service) => step3(service).listener,
    "step 4": (service) => step4(service).listener,
  };
  let original = null;
  before(async () => {
    original = await conversation(step1(createService()));
  });

  it("starts as a service with a view, a replacer, a param guard and a literal route", () => {
    const signedIn = original.slice(original.findIndex(({ cookie }) => cookie));
    const first = (asked) => signedIn.find((answer) => answer.asked === asked);
    expect(first("GET /notes").text).to.include("<li>Buy &lt;milk&gt;</li>");
    expect(first("GET /api/notes/1").text).to.equal('{"id":"1","text":"Buy <milk>","by":"erik"}');
    expect(first("GET /api/notes/2").status).to.equal(403);
    expect(first("GET /api/notes/latest").text).to.include("Call <Ada>");
    expect(new Set(original.map(({ status }) => status))).to.have.keys(200, 201, 304, 400, 401, 403, 404);
  });

  for (const [name, step] of Object.entries(steps).slice(1)) {
    it(`gives the same statuses, headers and bodies at ${name}`, async () => {
      expect(await conversation(step(createService()))).to.eql(original);
    });
  }

  it("keeps a session from each step to the next", async () => {
    const service = createService();
    const listeners = Object.values(steps).map((step) => step(service));
    for (let at = 1; at < listeners.length; at++) {
      const cookie = cookieOf(await logIn(request(listeners[at - 1])));
      await request(listeners[at]).get("/api/notes/1").set({ cookie }).expect(200);
    }
  });

  it("finds no difference in its shadows, and names the param callback in its review", async () => {
    const { app, move } = step2(createService());
    await conversation(app);
    await eventually(() => move.report()[0].compared === 11);
    expect(move.report().map(({ route, differences }) => [route, differences])).to.have.deep.members(
      [
        "GET /api/notes/:id",
        "GET /notes",
        "GET /api/notes/latest",
        "POST /api/notes",
        "POST /api/uploads",
        "POST /login",
        "GET (no route)",
        "HEAD (no route)",
        "POST (no route)",
        "DELETE (no route)",
      ].map((route) => [route, 0]),
    );
    expect(move.review()).to.eql([{ route: "GET /api/notes/:id", missing: ['param("id")'] }]);
  });
});

describe("the worked Koa migration", () => {
  it("answers alike at each step, and keeps the basket", async () => {
    const second = koa.step2("secret");
    let cookie = "";
    for (const [at, listener] of [
      koa.step1("secret").callback(),
      second.app.callback(),
      koa.step3("secret").listener,
    ].entries()) {
      await request(listener)
        .get("/products/tea")
        .expect("access-control-allow-origin", "*")
        .expect({ name: "tea", price: 3 });
      await request(listener).get("/products/air").expect(404, "no such product");
      cookie = cookieOf(
        await request(listener)
          .post("/basket/tea")
          .set({ cookie })
          .expect(200, Array(at + 1).fill("tea")),
      );
    }
    expect(second.move.report()[0]).to.include({ compared: 2, differences: 0 });
  });
});
